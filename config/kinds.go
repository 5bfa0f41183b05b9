package config

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/stowhub/stowhub/internal/base/passhash"
)

// kind is the type of a key, joined to its setter. The errors of set continue
// a sentence that starts with the key's name.
type kind struct {
	isList bool
	set    func(*Config, value) error
}

func kindOf[T any](read func(value) (T, error), assign func(*Config, T)) kind {
	return kind{set: func(c *Config, v value) error {
		result, err := read(v)
		if err == nil {
			assign(c, result)
		}
		return err
	}}
}

func text(assign func(*Config, string)) kind { return kindOf(value.asText, assign) }

func boolean(assign func(*Config, bool)) kind { return kindOf(value.asBool, assign) }

// parsed is text with a syntax of its own.
func parsed[T any](parse func(string) (T, error), assign func(*Config, T)) kind {
	return kindOf(func(v value) (result T, err error) {
		s, err := v.asText()
		if err != nil {
			return result, err
		}
		return parse(s)
	}, assign)
}

func number(low, high float64, assign func(*Config, float64)) kind {
	return kindOf(func(v value) (float64, error) {
		n, ok := v.asNumber(low, high)
		if !ok {
			return 0, fmt.Errorf("must be a number from %s to %s, with no unit and a point for decimals", decimal(low), decimal(high))
		}
		return n, nil
	}, assign)
}

func seconds(assign func(*Config, time.Duration)) kind {
	return duration(0.001, 86400, time.Second, assign)
}

func duration(low, high float64, unit time.Duration, assign func(*Config, time.Duration)) kind {
	return number(low, high, func(c *Config, n float64) { assign(c, time.Duration(n*float64(unit))) })
}

func decimal(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }

func integer(low, high int, assign func(*Config, int)) kind {
	return kindOf(func(v value) (int, error) {
		n, ok := v.asNumber(float64(low), float64(high))
		if !ok || n != math.Trunc(n) {
			return 0, fmt.Errorf("must be a whole number from %d to %d", low, high)
		}
		return int(n), nil
	}, assign)
}

// list is a list of strings that each pass check. It never assigns nil.
func list(check func(string) error, assign func(*Config, []string)) kind {
	k := kindOf(func(v value) ([]string, error) { return v.asList(check) }, assign)
	k.isList = true
	return k
}

func (v value) asText() (string, error) {
	s := strings.TrimSpace(v.text)
	switch {
	case v.shape != textShape:
		return "", errors.New("must be a string in quotes")
	case s == "":
		return "", errors.New("is blank")
	case strings.ContainsFunc(s, unicode.IsControl):
		return "", errors.New(`contains a control character (in double quotes, write a backslash as \\)`)
	}
	return s, nil
}

// asPassword keeps the spaces around a password, which are part of it.
func (v value) asPassword() (string, error) {
	if _, err := v.asText(); err != nil {
		return "", err
	}
	if len(v.text) > passhash.MaxPasswordBytes {
		return "", fmt.Errorf("is longer than %d bytes", passhash.MaxPasswordBytes)
	}
	return v.text, nil
}

func (v value) asList(check func(string) error) ([]string, error) {
	if v.shape != listShape {
		return nil, errors.New(`must be a list of strings, like ["first", "second"]`)
	}
	items := make([]string, len(v.items))
	for i, item := range v.items {
		s, err := item.asText()
		if err == nil {
			err = check(s)
		}
		if err != nil {
			return nil, fmt.Errorf("entry %d %w", i+1, err)
		}
		items[i] = s
	}
	return items, nil
}

func (v value) asBool() (bool, error) {
	switch strings.ToLower(strings.TrimSpace(v.text)) {
	case "true", "1", "yes", "on":
		return true, nil
	case "false", "0", "no", "off":
		return false, nil
	}
	return false, errors.New("must be true or false")
}

func (v value) asNumber(low, high float64) (n float64, ok bool) {
	n, err := strconv.ParseFloat(strings.TrimSpace(v.text), 64)
	return n, err == nil && n >= low && n <= high
}
