//go:build linux

// Bench measures a built hub beside nginx on loopback, and prints the tables of
// docs/reference/performance.md. Run it with "make bench".
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"syscall"
	"time"
)

// bench holds the settings and the findings of one run.
type bench struct {
	binary, earlier, minio, dir string
	rclone                      string
	duration                    time.Duration
	rounds                      int
	manyFiles                   int
	uploadBytes                 int64

	report report
}

func main() {
	b := &bench{}
	flag.StringVar(&b.binary, "binary", "bin/stowhub", "the hub to measure")
	flag.StringVar(&b.earlier, "earlier", "", "an earlier binary for the workload of that name to compare with")
	flag.StringVar(&b.rclone, "rclone", "rclone", "the program that a sync is compared with, or \"\" for none")
	flag.StringVar(&b.dir, "dir", os.TempDir(), "a folder on the disk to measure, with 10 GB free")
	flag.DurationVar(&b.duration, "duration", 5*time.Second, "the length of one timed run")
	flag.IntVar(&b.rounds, "rounds", 3, "timed runs of each side, of which the median counts")
	flag.IntVar(&b.manyFiles, "files", 1_000_000, "files in the large store; a sync or a rollback has at most 100,000")
	flag.Int64Var(&b.uploadBytes, "upload", 5<<30, "bytes of the one long upload")
	flag.StringVar(&b.minio, "minio", "", "a MinIO binary for the workload of that name to compare with")
	layer := flag.Int("serve-layer", -1, "be the server of the workload layers with this number, on the address that follows")
	only := flag.String("only", "", "run only the workloads whose names match this pattern")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if *layer >= 0 {
		err = serveLayer(ctx, *layer, flag.Arg(0))
	} else {
		err = b.run(ctx, *only)
	}
	stop()
	fmt.Print(b.report.String())
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) run(ctx context.Context, only string) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	for _, workload := range []struct {
		name string
		run  func(*trial) error
	}{
		{"small-read", smallReads},
		{"small-write", smallWrites},
		{"layers", bySubtraction},
		{"sustained", sustained},
		{"lina", smallOverLiNa},
		{"minio", besideMinIO},
		{"large-read", largeReads},
		{"large-write", largeWrites},
		{"new-tokens", newTokens},
		{"many-files", manyFiles},
		{"huge", hugeStore},
		{"rebuild", rebuild},
		{"earlier", besideEarlier},
		{"connections", manyConnections},
		{"upload", longUpload},
		{"s3-small", smallOverS3},
		{"s3-multipart", multipartUpload},
		{"mirror", mirrorLag},
		{"migration", migrationMemory},
		{"backup", backups},
		{"sync", unchangedSync},
		{"versions", oldVersions},
		{"encrypted-small", encryptedSmallFiles},
		{"encrypted-cold", encryptedColdFiles},
		{"encrypted-large", encryptedLargeFiles},
		{"mount-read", mountedRead},
		{"mount-list", mountedListing},
		{"mount-many", mountedManyFiles},
	} {
		if !wanted.MatchString(workload.name) {
			continue
		}
		fmt.Fprintln(os.Stderr, workload.name)
		dir, err := os.MkdirTemp(b.dir, "stowhub-bench-")
		if err != nil {
			return err
		}
		t := &trial{bench: b, ctx: ctx, dir: dir}
		if err := errors.Join(workload.run(t), t.end()); err != nil {
			return fmt.Errorf("%s: %w", workload.name, err)
		}
	}
	return nil
}
