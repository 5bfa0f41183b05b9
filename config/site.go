package config

import (
	"errors"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

func parseIndexDocument(name string) (string, error) {
	if _, err := drivers.NewPath("any", name); err != nil || strings.Contains(name, "/") {
		return "", errors.New("must be a file's name with no folder, such as index.html")
	}
	return name, nil
}
