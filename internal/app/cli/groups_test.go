package cli

import (
	"io"
	"testing"
)

func TestEveryCommandHasAGroup(t *testing.T) {
	root := (&app{out: &output{stdout: io.Discard, stderr: io.Discard}}).newRootCommand()
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		if !root.ContainsGroup(cmd.GroupID) {
			t.Errorf("%s is in no group", cmd.Name())
		}
	}
}
