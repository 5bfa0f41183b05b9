//go:build linux

package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	mostSynced     = 100_000
	filesPerFolder = 100
)

// unchangedSync has both programs find that a folder on one hub is up to date.
func unchangedSync(t *trial) error {
	files, source, withRclone := min(t.manyFiles, mostSynced), filepath.Join(t.dir, "source"), t.rclone != ""
	if err := writeTree(source, files); err != nil {
		return err
	}
	var serveArgs []string
	s3, err := freeAddress()
	if err != nil {
		return err
	}
	if withRclone {
		serveArgs = []string{"--s3", s3}
	}
	h, err := t.startBinary(t.binary, defaults, serveArgs...)
	if err != nil {
		return err
	}
	keyFile := filepath.Join(t.dir, "key")
	if err := os.WriteFile(keyFile, []byte(h.key.Hex()), 0o600); err != nil {
		return err
	}
	env := []string{"STOWHUB_URL=http://" + h.address, "STOWHUB_KEY_FILE=" + keyFile}
	ours := func() (finished, error) {
		return t.runToEnd(env, h.binary, "sync", "--json", "--delete", source, ":tree")
	}
	if _, err := ours(); err != nil {
		return err
	}
	mine, err := t.timeIdle(ours)
	if err != nil {
		return err
	}
	result, target := fmt.Sprintf("%.2f s, %.0f MB", mine.seconds, mine.megabytes), ""
	if withRclone {
		theirs, how, err := t.timeRclone(h, env, s3, source)
		if err != nil {
			return err
		}
		result += fmt.Sprintf("; rclone %s %.2f s, %.0f MB", how, theirs.seconds, theirs.megabytes)
		target = "rclone's time" + missed(mine.seconds > theirs.seconds)
	}
	t.report.copies = append(t.report.copies, fmt.Sprintf("| Sync of %d unchanged files | %s | %s |\n", files, result, target))
	return nil
}

func writeTree(root string, files int) error {
	content := noise(small)
	for i := range files {
		folder := filepath.Join(root, strconv.Itoa(i/filesPerFolder))
		copy(content, strconv.Itoa(i))
		if err := errors.Join(os.MkdirAll(folder, 0o700), os.WriteFile(filepath.Join(folder, strconv.Itoa(i)), content, 0o600)); err != nil {
			return err
		}
	}
	return nil
}

// timeIdle returns the median run of a sync that must find nothing to do.
func (t *trial) timeIdle(sync func() (finished, error)) (finished, error) {
	var runs []finished
	for range t.rounds {
		run, err := sync()
		if err == nil && len(run.output) > 0 {
			err = fmt.Errorf("a sync of unchanged files printed %.200q", run.output)
		}
		if err != nil {
			return finished{}, err
		}
		runs = append(runs, run)
	}
	return middle(runs), nil
}

// timeRclone gives rclone a folder of its own, and returns the faster of its two usual ways.
func (t *trial) timeRclone(h *hub, env []string, s3, source string) (best finished, how string, err error) {
	if _, err := exec.LookPath(t.rclone); err != nil {
		return best, "", fmt.Errorf("%w; on Debian: apt-get install rclone", err)
	}
	var key struct{ AccessKeyID, SecretAccessKey, Bucket string }
	issued, err := t.runToEnd(env, h.binary, "s3-key", "--json")
	if err == nil {
		err = json.Unmarshal(issued.output, &key)
	}
	if err != nil {
		return best, "", err
	}
	env = []string{
		"HOME=" + t.dir, "RCLONE_CONFIG=" + os.DevNull, "AWS_EC2_METADATA_DISABLED=true",
		"RCLONE_CONFIG_HUB_TYPE=s3", "RCLONE_CONFIG_HUB_PROVIDER=Other", "RCLONE_CONFIG_HUB_ENDPOINT=http://" + s3, "RCLONE_S3_NO_CHECK_BUCKET=true",
		"RCLONE_CONFIG_HUB_ACCESS_KEY_ID=" + key.AccessKeyID, "RCLONE_CONFIG_HUB_SECRET_ACCESS_KEY=" + key.SecretAccessKey,
	}
	sync := []string{"sync", "--quiet", source, "hub:" + key.Bucket + "/theirs"}
	if _, err := t.runToEnd(env, t.rclone, slices.Concat(sync, []string{"--transfers", "32", "--s3-no-head"})...); err != nil {
		return best, "", err
	}
	// By default it asks for each file's time. With these flags it only lists.
	for _, flags := range [][]string{nil, {"--fast-list", "--update", "--use-server-modtime"}} {
		run, err := t.timeIdle(func() (finished, error) { return t.runToEnd(env, t.rclone, slices.Concat(sync, flags)...) })
		if err != nil {
			return best, "", err
		}
		name := cmp.Or(strings.Join(flags, " "), "with its defaults")
		fmt.Fprintf(os.Stderr, "  rclone %s: %.2f s\n", name, run.seconds)
		if how == "" || run.seconds < best.seconds {
			best, how = run, name
		}
	}
	return best, how, nil
}
