package doctor

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/stowhub/stowhub/client"
)

// oddNames end a file's name. Each is harmed by another way of decoding a path on the way.
var oddNames = []string{" a b", "-100%25", "-a+b", "-a?b#c&d", "-é日本😀"}

func (v *visit) checkNames() {
	const fix = "Have the proxy and the read host pass the path as it was sent; in nginx, put nothing after the address in proxy_pass, and use no rewrite or $uri."
	for _, suffix := range oddNames {
		if !v.mayWrite() {
			return
		}
		err := v.tryName(suffix)
		if err == nil {
			continue
		}
		if err = fmt.Errorf("a name that ends in %q: %w", suffix, err); errors.Is(err, client.ErrBadName) {
			v.Warn("names", err.Error(), "The hub or its store refuses the name. Use another store if apps need it, and check that the proxy does not decode paths.")
		} else {
			v.failOn("names", err, fix)
		}
		return
	}
	v.Pass("names", "spaces, %%, +, ?, # and Unicode arrive as they were sent")
}

func (v *visit) tryName(suffix string) error {
	file := v.newScratch(suffix)
	defer file.remove()
	if _, err := file.write(file.name, client.PutOptions{}); err != nil {
		return err
	}
	// A proxy that alters a name alters it for reads too, so only the listing shows it.
	if v.canList {
		if name, err := v.listedName(file); err != nil {
			return err
		} else if name != file.name {
			return fmt.Errorf("it is listed as %q", name)
		}
	}
	if !v.canRead {
		return nil
	}
	reply, err := v.fetch(http.MethodGet, file.url)
	if err == nil && reply.text != file.name {
		err = fmt.Errorf("its public URL gives %s, and not the file", reply.Status)
	}
	return err
}
