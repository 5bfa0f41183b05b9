package upload

import (
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestAChangedFileIsNeverReadToItsEnd(t *testing.T) {
	for name, change := range map[string]func(*steadyFile){
		"cut":   func(s *steadyFile) { kit.MustDo(s.file.Truncate(60)) },
		"grown": func(s *steadyFile) { kit.MustDo(s.file.Truncate(200)) },
		"rewritten with no trace in its times": func(s *steadyFile) {
			kit.Must(s.file.WriteAt(kit.Noise(100, 2), 0))
			s.opened = kit.Must(s.file.Stat())
		},
	} {
		t.Run(name, func(t *testing.T) {
			file := kit.Must(os.Create(filepath.Join(t.TempDir(), "f")))
			defer file.Close()
			kit.Must(file.Write(kit.Noise(100, 1)))
			steady := kit.Must(newSteadyFile(t.Context(), file, kit.Must(file.Stat()), math.MaxInt64))
			kit.Equal(t, len(kit.Must(io.ReadAll(io.NewSectionReader(steady, 0, 100)))), 100)

			content := io.NewSectionReader(steady, 0, 100)
			kit.Must(content.Read(make([]byte, 50)))
			change(steady)
			rest, err := io.ReadAll(content)
			kit.WantError(t, err, errChanged)
			kit.Equal(t, len(rest), 0)
		})
	}
}
