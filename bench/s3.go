//go:build linux

package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const (
	s3Key, s3Secret, s3Bucket = "bench", "a-secret-for-the-benchmark", "bench"
	// signedPerSecond is more writes than a run can make.
	signedPerSecond = 25_000
	s3PartBytes     = 16 << 20
)

// s3Site is a bucket on an S3 server.
type s3Site struct {
	address string
	client  *minio.Client
}

func (t *trial) openS3(address string) (s s3Site, err error) {
	s.address = address
	if s.client, err = minio.New(address, &minio.Options{Creds: credentials.NewStaticV4(s3Key, s3Secret, "")}); err != nil {
		return s, err
	}
	return s, s.client.MakeBucket(t.ctx, s3Bucket, minio.MakeBucketOptions{})
}

func (t *trial) startWithS3() (*hub, s3Site, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, s3Site{}, err
	}
	_, port, _ := strings.Cut(address, ":")
	h, err := t.startHub(fmt.Sprintf(`{"s3": {"port": %s, "accessKeyId": %q, "secretAccessKey": %q}, `, port, s3Key, s3Secret) + defaults[1:])
	if err != nil {
		return nil, s3Site{}, err
	}
	s, err := t.openS3(address)
	return h, s, err
}

// sign returns whole requests for the files numbered from first: reads, or with a size writes whose
// bodies are signed too. Signing during a run would take the server's processor.
func (t *trial) sign(first, count int64, size int) ([][]byte, error) {
	signer, body, method := v4.NewSigner(), noise(size), http.MethodGet
	requests := make([][]byte, count)
	for n := range count {
		if size > 0 {
			method = http.MethodPut
			binary.BigEndian.PutUint64(body, uint64(first+n))
		}
		request, err := http.NewRequest(method, "http://bench/"+s3Bucket+"/"+string(appendName(nil, first+n)), bytes.NewReader(body))
		if err != nil {
			return nil, err
		}
		sum := sha256.Sum256(body)
		request.Header["X-Amz-Content-Sha256"], request.Header["User-Agent"] = []string{hex.EncodeToString(sum[:])}, nil
		var wire bytes.Buffer
		keys := aws.Credentials{AccessKeyID: s3Key, SecretAccessKey: s3Secret}
		if err := errors.Join(signer.SignHTTP(t.ctx, keys, request, hex.EncodeToString(sum[:]), "s3", "us-east-1", time.Now()), request.Write(&wire)); err != nil {
			return nil, err
		}
		requests[n] = wire.Bytes()
	}
	return requests, nil
}

func (t *trial) signedWrites(s s3Site, first int64, until limit) (sample, error) {
	requests, err := t.sign(first, until.count, small)
	if err != nil {
		return sample{}, err
	}
	return load(t.ctx, s.address, smallClients, until, repeated(func(w io.Writer, n int64) error {
		_, err := w.Write(requests[n])
		return err
	}))
}

// signedSides fills the bucket, and returns its reads and its writes.
func (t *trial) signedSides(s s3Site) (reads, writes side, err error) {
	if _, err := t.signedWrites(s, 0, limit{count: fewFiles}); err != nil {
		return nil, nil, err
	}
	requests, err := t.sign(0, fewFiles, 0)
	reads = func(int) (sample, error) {
		return load(t.ctx, s.address, smallClients, t.timed(), repeated(func(w io.Writer, _ int64) error {
			_, err := w.Write(requests[rand.IntN(len(requests))])
			return err
		}))
	}
	writes = func(round int) (sample, error) {
		return t.signedWrites(s, newNames(round), limit{t.duration, int64(t.duration.Seconds() * signedPerSecond)})
	}
	return reads, writes, err
}

func smallOverS3(t *trial) error {
	h, s, err := t.startWithS3()
	if err != nil {
		return err
	}
	reads, writes, err := t.signedSides(s)
	if err = errors.Join(err, t.fill(fewFiles, small, h.site)); err != nil {
		return err
	}
	return errors.Join(
		t.compare(row{"1 KiB signed read over S3", "the Gaia front", 0.85}, reads, t.reading(h.site, smallClients, fewFiles)),
		t.compare(row{"1 KiB signed write over S3", "the Gaia front", 0.85}, writes, t.writing(h.site, smallClients, small)))
}

func multipartUpload(t *trial) error {
	h, s, err := t.startWithS3()
	if err != nil {
		return err
	}
	content, begun := &timedReader{Reader: io.LimitReader(rand.NewChaCha8([32]byte{}), t.uploadBytes)}, time.Now()
	if _, err := s.client.PutObject(t.ctx, s3Bucket, "large", content, t.uploadBytes, minio.PutObjectOptions{PartSize: s3PartBytes}); err != nil {
		return err
	}
	work := fmt.Sprintf("A multipart upload of %.0f GiB", float64(t.uploadBytes)/(1<<30))
	t.report.copies = append(t.report.copies, fmt.Sprintf("| %s | %.0f s, and %.0f s to complete it | |\n", work, content.last.Sub(begun).Seconds(), time.Since(content.last).Seconds()))
	return t.noteMemory(work, h, busyMegabytes)
}

// timedReader notes when it was last read.
type timedReader struct {
	io.Reader
	last time.Time
}

func (r *timedReader) Read(p []byte) (int, error) {
	r.last = time.Now()
	return r.Reader.Read(p)
}

// besideMinIO needs a binary that is built elsewhere.
func besideMinIO(t *trial) error {
	if t.minio == "" {
		fmt.Fprintln(os.Stderr, "  skipped: -minio names the binary to compare with")
		return nil
	}
	_, ours, err := t.startWithS3()
	address, addressErr := freeAddress()
	if err := errors.Join(err, addressErr); err != nil {
		return err
	}
	cmd := exec.Command(t.minio, "server", "--quiet", "--address", address, "--certs-dir", filepath.Join(t.dir, "certs"), filepath.Join(t.dir, "minio"))
	cmd.Env = []string{"HOME=" + t.dir, "MINIO_ROOT_USER=" + s3Key, "MINIO_ROOT_PASSWORD=" + s3Secret, "MINIO_UPDATE=off", "MINIO_BROWSER=off", "MINIO_CALLHOME_ENABLE=off"}
	if err := errors.Join(t.start(cmd), awaitListener(address)); err != nil {
		return err
	}
	theirs, err := t.openS3(address)
	if err != nil {
		return err
	}
	ourReads, ourWrites, ourErr := t.signedSides(ours)
	theirReads, theirWrites, err := t.signedSides(theirs)
	if err := errors.Join(ourErr, err); err != nil {
		return err
	}
	return errors.Join(t.compare(row{"1 KiB signed read over S3", "MinIO", 3}, ourReads, theirReads), t.compare(row{"1 KiB signed write over S3", "MinIO", 7}, ourWrites, theirWrites))
}
