// Package format has a package for each kind of file or text that is read or written. They turn bytes into plain data
// and back, and know nothing of meshes, surrogates or pipelines.
package format
