package filetime_test

import (
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/base/filetime"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestTimesGoBothWays(t *testing.T) {
	for text, at := range map[string]time.Time{
		"":                      {},
		"0":                     time.Unix(0, 0),
		"1700000000":            time.Unix(1700000000, 0),
		"1700000000.5":          time.Unix(1700000000, 5e8),
		"1700000000.000000001":  time.Unix(1700000000, 1),
		"-0.25":                 time.Unix(-1, 75e7),
		"-86400":                time.Date(1969, 12, 31, 0, 0, 0, 0, time.UTC),
		"10413792000.123456789": time.Date(2300, 1, 1, 0, 0, 0, 123456789, time.UTC),
	} {
		kit.Equal(t, filetime.Format(at), text)
		kit.Equal(t, filetime.Parse(text), at.UTC())
	}
}

func TestMalformedIsNone(t *testing.T) {
	for _, text := range []string{"-", ".", "1.", ".5", "+1", "--1", "1e9", " 1", "1.-5", "1.0000000001", "9999999999999999999", "NaN", "2020-01-01"} {
		kit.Equal(t, filetime.Parse(text), time.Time{})
	}
}
