package mediatype

import (
	"mime"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestOurTableBeatsTheMachines(t *testing.T) {
	for _, extension := range []string{".webm", ".ts", ".js", ".only-here"} {
		kit.Check(t, mime.AddExtensionType(extension, "application/x-machine"))
	}
	for name, want := range map[string]string{
		"clip.WEBM":   "video/webm",
		"a.b/seg0.ts": "video/mp2t",
		"app.js":      "text/javascript; charset=utf-8",
		"f.only-here": "application/x-machine",
		"a.png/plain": "",
	} {
		kit.Equal(t, Of(name), want)
	}
}
