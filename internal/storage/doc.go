// Package storage reads and writes named files in a folder or an S3 bucket. Package store builds its objects and
// records on that.
package storage
