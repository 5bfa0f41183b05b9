package s3gw

import (
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
)

// An object keeps the sizes of its parts, and their checksums, each only if they fit in this many
// bytes. Object stores, which may be its mirrors, have little room for metadata.
const maxSizesBytes, maxPartChecksumsBytes = 128, 600

// storedPart is one part of a completed upload.
type storedPart struct {
	offset, size int64
	// sum is none if it is not kept.
	sum checksum.Sum
}

// setLayout records sizes as runs, such as "8388608x12.512x1".
func (d description) setLayout(parts []storedPart) {
	var runs []string
	var sums []byte
	for first, i := 0, 0; i < len(parts); i++ {
		if i+1 == len(parts) || parts[i+1].size != parts[i].size {
			runs, first = append(runs, fmt.Sprintf("%dx%d", parts[i].size, i+1-first)), i+1
		}
		sums, _ = base64.StdEncoding.AppendDecode(sums, []byte(parts[i].sum.Value))
	}
	if sizes := strings.Join(runs, "."); len(sizes) <= maxSizesBytes {
		d.set(s3meta.Parts, sizes)
		if base64.RawURLEncoding.EncodedLen(len(sums)) <= maxPartChecksumsBytes {
			d.set(s3meta.PartChecksums, base64.RawURLEncoding.EncodeToString(sums))
		}
	}
}

// partCount is 0 for an object that was not uploaded in parts.
func partCount(file drivers.FileInfo) int {
	_, digits, _ := strings.Cut(file.Metadata.Get(s3meta.ETag), "-")
	count, _ := strconv.ParseUint(digits, 10, 16)
	return int(count)
}

// storedParts returns nil unless the object's layout is kept and adds up.
func storedParts(file drivers.FileInfo) (parts []storedPart) {
	var offset int64
	for run := range strings.SplitSeq(file.Metadata.Get(s3meta.Parts), ".") {
		var size, repeats int64
		if _, err := fmt.Sscanf(run, "%dx%d", &size, &repeats); err != nil || size < 0 || size > maxRequestBytes || repeats > int64(maxParts-len(parts)) {
			return nil
		}
		for range repeats {
			parts, offset = append(parts, storedPart{offset: offset, size: size}), offset+size
		}
	}
	if offset != file.Size || len(parts) != partCount(file) {
		return nil
	}
	algorithm := checksumOf(file).Algorithm
	sums, _ := base64.RawURLEncoding.DecodeString(file.Metadata.Get(s3meta.PartChecksums))
	if size := algorithm.Size(); size > 0 && len(sums) == size*len(parts) {
		for i := range parts {
			parts[i].sum = checksum.Sum{Algorithm: algorithm, Value: base64.StdEncoding.EncodeToString(sums[i*size:][:size])}
		}
	}
	return parts
}
