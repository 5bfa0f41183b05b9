package certs

import (
	"bytes"
	"log/slog"
	"os"
	"strings"
	"testing"

	"go.uber.org/zap"
)

func TestAFolderThatTakesNoFileStopsTheStart(t *testing.T) {
	// Not even root can create a file there.
	const folder = "/proc/self"
	if _, err := os.Stat(folder); err != nil {
		t.Skip("this needs Linux")
	}
	if _, err := NewACME(ACMEOptions{Domains: []string{"localhost"}, Folder: folder}, slog.Default()); err == nil || !strings.Contains(err.Error(), "acmeConfig.configDir") {
		t.Errorf("got %v", err)
	}
}

func TestTheLibrarysWarningsAreLoggedButDoNotFlood(t *testing.T) {
	var logged bytes.Buffer
	library := warningsTo(slog.New(slog.NewTextHandler(&logged, nil)))
	library.Info("routine")
	for range 100 {
		library.Warn("trouble", zap.String("path", "a\nb"))
	}
	if text := logged.String(); strings.Count(text, "\n") != warningsPerMinute || !strings.Contains(text, `level=WARN msg="trouble {`) {
		t.Errorf("the log has %s", text)
	}
}
