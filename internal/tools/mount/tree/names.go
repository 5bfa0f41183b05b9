package tree

import (
	"crypto/rand"
	"fmt"
	"path"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/tools/marker"
)

const maxSegmentBytes = 255

// objectName returns the hub's name for the content of a file or a link.
func objectName(kind Kind, name string) string {
	if kind == Link {
		return name + marker.LinkSuffix
	}
	return name
}

// markName returns the name of the empty file that keeps an empty folder, or makes a file executable.
func markName(kind Kind, name string) string {
	if kind == Folder {
		return name + "/" + marker.FolderName
	}
	return name + marker.ExecSuffix
}

// reservedEnding leaves room for further marks.
var reservedEnding = regexp.MustCompile(`\.stowhub-[a-z]+$`)

// checkName refuses at once what the hub would refuse only when the file is closed.
func checkName(name string) error {
	if len(name) > drivers.MaxNameBytes || len(path.Base(name)) > maxSegmentBytes {
		return syscall.ENAMETOOLONG
	}
	if reservedEnding.MatchString(name) {
		return fmt.Errorf("%w: the mount keeps endings like %s for itself", client.ErrBadName, marker.LinkSuffix)
	}
	if _, err := drivers.NewPath("bucket", name); err != nil {
		return fmt.Errorf("%w: it must be UTF-8 with no control character", client.ErrBadName)
	}
	return nil
}

var conflictPart = regexp.MustCompile(`\.conflict-\d{8}-\d{6}-[A-Z2-7]{4}`)

// conflictName returns a new name beside name, which keeps extension as its end.
func conflictName(name, extension string) string {
	if extension == path.Base(name) {
		extension = ""
	}
	return strings.TrimSuffix(name, extension) + time.Now().UTC().Format(".conflict-20060102-150405-") + rand.Text()[:4] + extension
}

// OriginalName returns the name that a conflict copy stands beside, and any other name as it is.
func OriginalName(name string) string {
	folder, base := path.Split(name)
	if original := conflictPart.ReplaceAllString(base, ""); original != "" {
		return folder + original
	}
	return name
}
