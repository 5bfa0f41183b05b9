package linastore

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

var errNoSQLite = errors.New("reading a LiNaStore folder takes the program sqlite3, which is not in PATH; on Debian, run 'apt-get install sqlite3'")

// database is a private copy of one of LiNaStore's. SQLite would write beside the original.
type database struct{ name, path string }

func copyDatabase(root *os.Root, name, toDir string) (database, error) {
	db := database{name, filepath.Join(toDir, name)}
	// The latest changes may be in a log.
	for _, suffix := range []string{"", "-wal", "-journal"} {
		if err := copyOut(root, name+suffix, db.path+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return db, err
		}
	}
	return db, nil
}

func copyOut(root *os.Root, name, to string) error {
	source, err := root.Open(name)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// rows returns columns as text. They travel in hex, so that no byte of a name can pass for a separator.
func (db database) rows(ctx context.Context, from string, columns ...string) (rows [][]string, err error) {
	query := "SELECT hex(" + strings.Join(columns, "), hex(") + ") FROM " + from
	cmd, complaint := exec.CommandContext(ctx, "sqlite3", "-init", os.DevNull, "-batch", "-list", "-noheader", db.path, query), new(bytes.Buffer)
	cmd.Stderr = complaint
	out, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return nil, errNoSQLite
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s; it is missing or damaged, or LiNaStore is running: %s (%w)", db.name, bytes.TrimSpace(complaint.Bytes()), err)
	}
	for line := range strings.Lines(string(out)) {
		row := strings.Split(strings.TrimSpace(line), "|")
		for i, field := range row {
			text, err := hex.DecodeString(field)
			if err != nil || len(row) != len(columns) {
				return nil, fmt.Errorf("sqlite3 gave a line for %s that is not a row", db.name)
			}
			row[i] = string(text)
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (db database) optionalRows(ctx context.Context, table string, columns ...string) (rows [][]string, exists bool, err error) {
	if found, err := db.rows(ctx, "sqlite_master WHERE type = 'table' AND name = '"+table+"'", "name"); len(found) == 0 {
		return nil, false, err
	}
	rows, err = db.rows(ctx, table+" ORDER BY rowid", columns...)
	return rows, true, err
}
