package bucket

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestAFoldersMarkerIsNotTheFileOfItsName(t *testing.T) {
	store := kit.Must(disk.Open(t.TempDir(), disk.Options{Logger: slog.New(slog.DiscardHandler)}))
	defer store.Close()
	for _, name := range []string{"a", "a/"} {
		kit.Must(store.Write(t.Context(), drivers.Path{Bucket: "b", Name: name}, strings.NewReader(""), drivers.WriteOptions{}))
	}
	local := Local{Store: store, Name: "b"}
	kit.Check(t, local.Delete(t.Context(), "a/"))
	left := kit.Must(ListAll(t.Context(), local, client.ListOptions{}))
	kit.Equal(t, len(left), 1)
	kit.Equal(t, left[0].Name, "a")
}
