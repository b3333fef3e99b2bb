package backend

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/kballard/go-shellquote"
)

const (
	complaintLength = 500         // bytes shown from the end of a program's standard error
	pipeGrace       = time.Second // for children of a program that has ended to close its output
)

// credentialProgram is the command line of a credential_process. It runs as under the AWS CLI: without a shell, and
// with its standard error kept for the message.
type credentialProgram string

func (p credentialProgram) Retrieve(ctx context.Context) (aws.Credentials, error) {
	line := string(p)
	if runtime.GOOS == "windows" {
		line = strings.ReplaceAll(line, `\`, `\\`) // part of a path, not an escape
	}
	words, err := shellquote.Split(line)
	if err != nil || len(words) == 0 {
		return aws.Credentials{}, errors.New("credential_process must be a command, with every quote closed")
	}
	var stderr bytes.Buffer
	command := processcreds.NewCommandBuilderFunc(func(ctx context.Context) (*exec.Cmd, error) {
		cmd := exec.CommandContext(ctx, words[0], words[1:]...)
		cmd.Stderr = &stderr
		cmd.WaitDelay = pipeGrace
		return cmd, nil
	})
	keys, err := processcreds.NewProviderCommand(command).Retrieve(ctx)
	if err == nil {
		return keys, nil
	}
	if strings.Contains(err.Error(), "parse failed") { // the SDK quotes the output, with its secrets
		err = errors.New("credential_process did not print valid JSON, with any Expiration in RFC 3339 form")
	}
	complaint := bytes.TrimSpace(stderr.Bytes())
	if len(complaint) > 0 {
		err = fmt.Errorf("%w: %s", err, complaint[max(0, len(complaint)-complaintLength):])
	}
	return aws.Credentials{}, err
}
