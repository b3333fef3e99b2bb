// Package umbridge is a client and a server for version 1.0 of UM-Bridge, the HTTP protocol between
// uncertainty quantification tools and models.
//
// The protocol gives a model several input and output vectors. Here a model maps one flat vector to
// another: the client splits and joins them, and the server offers one of each.
package umbridge

const protocolVersion = 1.0

// The protocol's error types.
const (
	modelNotFound      = "ModelNotFound"
	unsupportedFeature = "UnsupportedFeature"
	invalidInput       = "InvalidInput"
	invalidOutput      = "InvalidOutput"
)

type protocolError struct {
	Type    string `json:"type"`
	Message string `json:"message"`
}

type errorReply struct {
	Error *protocolError `json:"error"`
}

type infoReply struct {
	ProtocolVersion any      `json:"protocolVersion"`
	Models          []string `json:"models"`
}

type modelInfoReply struct {
	Support struct {
		Evaluate      bool
		Gradient      bool
		ApplyJacobian bool
		ApplyHessian  bool
	} `json:"support"`
}

type sizesReply struct {
	InputSizes  []int `json:"inputSizes,omitempty"`
	OutputSizes []int `json:"outputSizes,omitempty"`
}
