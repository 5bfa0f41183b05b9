package history

import (
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestParseTime(t *testing.T) {
	now := time.Date(2030, 1, 31, 12, 0, 0, 0, time.FixedZone("", 2*60*60))
	for text, want := range map[string]string{
		"2h":                             "2030-01-31T08:00:00.000000000Z",
		"3d":                             "2030-01-28T10:00:00.000000000Z",
		"1d1h30m":                        "2030-01-30T08:30:00.000000000Z",
		"2030-01-05":                     "2030-01-04T22:00:00.000000000Z",
		"2030-01-05T01:02:03-01:00":      "2030-01-05T02:02:03.000000000Z",
		"2030-01-05t01:02:03.000000001z": "2030-01-05T01:02:03.000000001Z",
	} {
		at, isDate, err := ParseTime(text, now)
		kit.Check(t, err)
		kit.Equal(t, FormatTime(at), want)
		kit.Equal(t, isDate, text == "2030-01-05")
	}
	for text, want := range map[string]error{
		"": errNoTime, "2": errNoTime, "-2h": errNoTime, "d": errNoTime, "yesterday": errNoTime, "2030-02-30": errNoTime, "2030-01-05T01:02": errNoTime,
		"99999d": errNoSuch, "0001-01-01T00:00:00Z": errNoSuch, "9999-01-01": errNoSuch,
	} {
		_, _, err := ParseTime(text, now)
		kit.WantError(t, err, want)
	}
}
