//go:build linux

package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

const imageBytes, editBytes, editTarget, edits = 2 << 30, 4 << 10, 4 << 20, 5

// finished is one run of a command.
type finished struct {
	seconds, megabytes float64
	output             []byte
}

func (t *trial) runToEnd(env []string, program string, args ...string) (finished, error) {
	syscall.Sync()
	var output bytes.Buffer
	cmd := exec.CommandContext(t.ctx, program, args...)
	cmd.Env, cmd.Stdout = env, &output
	begun := time.Now()
	if err := t.start(cmd); err != nil {
		return finished{}, fmt.Errorf("%w; on Debian: apt-get install restic", err)
	}
	peak := peakUntilExit(cmd)
	err := cmd.Wait()
	return finished{time.Since(begun).Seconds(), peak, output.Bytes()}, err
}

// backupTool runs a command of one program against its own, new store.
type backupTool func(args ...string) (finished, error)

func (t *trial) newTools(dir string) (h *hub, ours, restic backupTool, err error) {
	if h, err = t.startHub(defaults); err != nil {
		return nil, nil, nil, err
	}
	keyFile := filepath.Join(h.cmd.Dir, "key")
	env := []string{
		"STOWHUB_URL=http://" + h.address, "STOWHUB_KEY_FILE=" + keyFile, "STOWHUB_BACKUP_PASSWORD=bench",
		"RESTIC_REPOSITORY=" + filepath.Join(dir, "restic"), "RESTIC_PASSWORD=bench", "RESTIC_CACHE_DIR=" + filepath.Join(dir, "cache"),
	}
	ours = func(args ...string) (finished, error) { return t.runToEnd(env, h.cmd.Path, append(args, "--json")...) }
	restic = func(args ...string) (finished, error) { return t.runToEnd(env, "restic", append(args, "--quiet")...) }
	_, err = restic("init")
	return h, ours, restic, errors.Join(err, os.WriteFile(keyFile, []byte(h.key.Hex()), 0o600))
}

func backups(t *trial) error {
	goRoot, err := exec.CommandContext(t.ctx, "go", "env", "GOROOT").Output()
	if err != nil {
		return err
	}
	tree, err := filepath.EvalSymlinks(filepath.Join(strings.TrimSpace(string(goRoot)), "src"))
	if err != nil {
		return err
	}
	image, err := os.Create(filepath.Join(t.dir, "image"))
	if err != nil {
		return err
	}
	defer image.Close()
	if _, err := io.CopyN(image, rand.NewChaCha8([32]byte{}), imageBytes); err != nil {
		return err
	}
	if err := t.compareBackups("Go's source tree", tree, nil); err != nil {
		return err
	}
	return t.compareBackups("a 2 GiB image", image.Name(), image)
}

// compareBackups also edits the source in the last round, if it is an image.
func (t *trial) compareBackups(name, source string, image *os.File) error {
	var runs [4][]finished
	for round := range t.rounds {
		dir := filepath.Join(t.dir, "round")
		h, ours, restic, err := t.newTools(dir)
		if err != nil {
			return err
		}
		mine, theirs := filepath.Join(dir, "mine"), filepath.Join(dir, "theirs")
		for i, step := range []func() (finished, error){
			func() (finished, error) { return ours("backup", source) },
			func() (finished, error) { return restic("backup", source) },
			func() (finished, error) { return ours("restore", "latest", mine) },
			func() (finished, error) { return restic("restore", "latest", "--target", theirs) },
		} {
			run, err := step()
			if err != nil {
				return err
			}
			runs[i] = append(runs[i], run)
			fmt.Fprintf(os.Stderr, "  %s, step %d: %.1f s\n", name, i, run.seconds)
		}
		if image != nil {
			mine = filepath.Join(mine, filepath.Base(source))
		}
		if _, err = t.runToEnd(nil, "diff", "-rq", source, mine); err == nil && image != nil && round == t.rounds-1 {
			err = t.measureEdits(ours, image)
		}
		if err := errors.Join(err, stop(h.cmd), os.RemoveAll(h.cmd.Dir), os.RemoveAll(dir)); err != nil {
			return err
		}
	}
	for i, work := range []string{"First backup", "Restore"} {
		a, b := middle(runs[2*i]), middle(runs[2*i+1])
		t.report.copies = append(t.report.copies, fmt.Sprintf("| %s of %s | %.1f s, %.0f MB; restic %.1f s, %.0f MB | restic's time, and %d MB%s |\n",
			work, name, a.seconds, a.megabytes, b.seconds, b.megabytes, busyMegabytes, missed(a.seconds > b.seconds || a.megabytes > busyMegabytes)))
	}
	return nil
}

func middle(runs []finished) finished {
	slices.SortFunc(runs, func(a, b finished) int { return cmp.Compare(a.seconds, b.seconds) })
	return runs[len(runs)/2]
}

func (t *trial) measureEdits(ours backupTool, image *os.File) error {
	var most int64
	for range edits {
		if _, err := image.WriteAt(noise(editBytes), rand.Int64N(imageBytes/editBytes)*editBytes); err != nil {
			return err
		}
		var result struct{ SentBytes int64 }
		run, err := ours("backup", image.Name())
		if err = cmp.Or(err, json.Unmarshal(run.output, &result)); err != nil {
			return err
		}
		most = max(most, result.SentBytes)
	}
	t.report.copies = append(t.report.copies, fmt.Sprintf("| Backup after a 4 KiB edit of the image, the most of %d | %.1f MiB sent | under %d MiB%s |\n",
		edits, float64(most)/(1<<20), editTarget>>20, missed(most >= editTarget)))
	return nil
}
