package backup

import (
	"encoding/json"
	"io"
	"os"
	"syscall"
)

// docs/reference/storage-format.md describes these files.
const storeFormatFile, storeLockFile, maxStoreFormatBytes = "STOWHUB", "STOWHUB.lock", 64 << 10

// isDataFolder knows a store that may change by its lock file, which a checkpoint lacks.
func isDataFolder(dir *os.Root) bool {
	if _, err := dir.Lstat(storeLockFile); err != nil {
		return false
	}
	file, err := dir.OpenFile(storeFormatFile, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return false
	}
	var format struct {
		Version int    `json:"version"`
		ID      string `json:"id"`
	}
	return json.NewDecoder(io.LimitReader(file, maxStoreFormatBytes)).Decode(&format) == nil && format.Version > 0 && format.ID != ""
}
