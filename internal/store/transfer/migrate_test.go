package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
)

// picky fails the names that start with refused.
type picky struct {
	drivers.DriverModel
	refused string
}

func (p picky) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	if strings.HasPrefix(path.Name, p.refused) {
		return drivers.FileInfo{}, drivers.ErrUnavailable
	}
	return p.DriverModel.Write(ctx, path, body, opts)
}

func TestOnlyAnOutageStopsAMigration(t *testing.T) {
	from, fromErr := disk.Open(t.TempDir(), disk.Options{})
	to, err := disk.Open(t.TempDir(), disk.Options{})
	if err := errors.Join(fromErr, err); err != nil {
		t.Fatal(err)
	}
	defer from.Close()
	defer to.Close()
	for i := range maxOutages + 1 {
		name := map[bool]string{true: fmt.Sprint("bad", i), false: "good"}[i < maxOutages]
		if _, err := from.Write(t.Context(), drivers.Path{Bucket: "b", Name: name}, strings.NewReader("x"), drivers.WriteOptions{}); err != nil {
			t.Fatal(err)
		}
	}
	m := Migration{From: Store{from}, To: picky{to, ""}, Parallel: 1, Report: func(Listed, error) {}}
	if _, err := m.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "failures in a row") {
		t.Errorf("an outage gives %v", err)
	}
	m.To = picky{to, "bad"}
	if totals, err := m.Run(t.Context()); err != nil || totals != (Totals{Copied: 1, CopiedBytes: 1, Failed: maxOutages}) {
		t.Errorf("refusals give %+v, %v", totals, err)
	}
}
