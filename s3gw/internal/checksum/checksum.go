// Package checksum computes and combines S3's five checksums.
package checksum

import (
	"encoding/base64"
	"fmt"
	"hash"
	"strings"

	"github.com/minio/minio-go/v7"

	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

// Algorithm is one as S3 names it, or "" for none.
type Algorithm string

// Algorithms are all that the hub knows.
var Algorithms = []Algorithm{"CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"}

var kinds = map[Algorithm]minio.ChecksumType{
	"CRC32": minio.ChecksumCRC32, "CRC32C": minio.ChecksumCRC32C, "CRC64NVME": minio.ChecksumCRC64NVME, "SHA1": minio.ChecksumSHA1, "SHA256": minio.ChecksumSHA256,
}

// The two ways in which the checksum of a multipart object follows from its parts.
const (
	FullObject = "FULL_OBJECT"
	Composite  = "COMPOSITE"
)

// Parse takes a name in any case, and "" for none.
func Parse(name string) (Algorithm, error) {
	a := Algorithm(strings.ToUpper(name))
	if _, known := kinds[a]; !known && a != "" {
		return "", s3err.NotImplemented.Because("The checksum %.30q is not one of CRC32, CRC32C, CRC64NVME, SHA1 and SHA256.", name)
	}
	return a, nil
}

// Header carries a checksum of this algorithm.
func (a Algorithm) Header() string { return kinds[a].KeyCapitalized() }

// New returns its hash.
func (a Algorithm) New() hash.Hash { return kinds[a].Hasher() }

// Size is the length of a checksum, in bytes.
func (a Algorithm) Size() int { return kinds[a].RawByteLen() }

// Way checks that a can be combined in the way that is asked for, and fills in its default.
func (a Algorithm) Way(asked string) (string, error) {
	switch asked = strings.ToUpper(asked); {
	case a == "" && asked == "":
		return "", nil
	case kinds[a].CanComposite() && a != "CRC64NVME" && (asked == "" || asked == Composite):
		return Composite, nil
	case kinds[a].CanMergeCRC() && (asked == "" || asked == FullObject):
		return FullObject, nil
	}
	return "", s3err.InvalidRequest.Because("The checksum type %.30q does not go with the algorithm %q.", asked, a)
}

// Sum is a checksum. The zero value is none.
type Sum struct {
	Algorithm Algorithm
	// Value is in base64. A composite one ends in a dash and the number of parts.
	Value string
}

// Of returns what h has computed.
func (a Algorithm) Of(h hash.Hash) Sum { return Sum{a, base64.StdEncoding.EncodeToString(h.Sum(nil))} }

// Decode undoes String. Anything else gives none.
func Decode(text string) Sum {
	name, value, _ := strings.Cut(text, ":")
	if _, known := kinds[Algorithm(name)]; !known {
		return Sum{}
	}
	return Sum{Algorithm(name), value}
}

func (s Sum) String() string { return string(s.Algorithm) + ":" + s.Value }

// Way is FullObject or Composite, or "" for none.
func (s Sum) Way() string {
	switch {
	case s.Algorithm == "":
		return ""
	case strings.Contains(s.Value, "-"):
		return Composite
	}
	return FullObject
}

// Part is a checksum and the length of what it covers.
type Part struct {
	Value string
	Size  int64
}

// Combine returns the checksum of an object with these parts.
func (a Algorithm) Combine(way string, parts []Part) (Sum, error) {
	known := make([]minio.ObjectPart, len(parts))
	for i, p := range parts {
		// The library reads only the field of its algorithm.
		known[i] = minio.ObjectPart{
			PartNumber: i + 1, Size: p.Size,
			ChecksumCRC32: p.Value, ChecksumCRC32C: p.Value, ChecksumCRC64NVME: p.Value, ChecksumSHA1: p.Value, ChecksumSHA256: p.Value,
		}
	}
	combine, suffix := kinds[a].FullObjectChecksum, ""
	if way == Composite {
		combine, suffix = kinds[a].CompositeChecksum, fmt.Sprint("-", len(parts))
	}
	sum, err := combine(known)
	if err != nil {
		return Sum{}, s3err.InvalidPart.Because("A part lacks its %s checksum.", a)
	}
	return Sum{a, sum.Encoded() + suffix}, nil
}
