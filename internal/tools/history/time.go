package history

import (
	"cmp"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	errNoTime = errors.New("is not a time: give an age such as 90m, 2h or 3d, a date such as 2030-01-31, or RFC 3339 such as 2030-01-31T12:00:00Z")
	errNoSuch = errors.New("is not between 1970 and 2200")

	age = regexp.MustCompile(`^(?:(\d{1,5})d)?(\d.*)?$`)
)

// ParseTime reads RFC 3339, an age, or a date, which stands for its start in now's zone. Its
// errors continue a sentence that starts with the text.
func ParseTime(text string, now time.Time) (at time.Time, isDate bool, err error) {
	at, err = time.ParseInLocation(time.DateOnly, text, now.Location())
	if isDate = err == nil; !isDate {
		at, err = time.Parse(time.RFC3339Nano, strings.ToUpper(text))
	}
	if err != nil {
		at, err = parseAge(text, now)
	}
	if year := at.UTC().Year(); err == nil && (year < 1970 || year > 2200) {
		err = errNoSuch
	}
	return at, isDate, err
}

func parseAge(text string, now time.Time) (time.Time, error) {
	parts := age.FindStringSubmatch(text)
	if parts == nil || text == "" {
		return time.Time{}, errNoTime
	}
	days, _ := strconv.Atoi(parts[1]) // 0 if there are none
	rest, err := time.ParseDuration(cmp.Or(parts[2], "0"))
	if err != nil {
		return time.Time{}, errNoTime
	}
	return now.UTC().AddDate(0, 0, -days).Add(-rest), nil
}

// FormatTime keeps every digit, since a version may have lasted less than a millisecond.
func FormatTime(at time.Time) string { return at.UTC().Format("2006-01-02T15:04:05.000000000Z") }
