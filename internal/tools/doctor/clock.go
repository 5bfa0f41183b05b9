package doctor

import (
	"fmt"
	"net/http"
	"time"
)

const (
	maxSkew      = 30 * time.Second
	expiryNotice = 14 * 24 * time.Hour
)

func (v *visit) checkClock(reply response) {
	theirs, err := http.ParseTime(reply.Header.Get("Date"))
	switch skew := time.Since(theirs).Round(time.Second).Abs(); {
	case err != nil:
		v.Warn("clock", "the reply has no Date header", "Have the proxy pass it.")
	case skew > maxSkew:
		v.Fail("clock", fmt.Sprintf("the hub's clock and this machine's are %s apart", skew), "Run NTP on both. Token expiry, revocation and S3's signatures rely on the time.")
	default:
		v.Pass("clock", "within %s of this machine's", maxSkew)
	}
}

// Expiry reports on a certificate that ends at notAfter.
func (r Report) Expiry(notAfter time.Time) {
	const fix = "Renew it. The hub picks up new files by itself."
	switch left := time.Until(notAfter); {
	case left < 0:
		r.Fail("certificate", "it ended on "+notAfter.Format(time.DateOnly), fix)
	case left < expiryNotice:
		r.Warn("certificate", "it ends on "+notAfter.Format(time.DateOnly), fix)
	default:
		r.Pass("certificate", "valid until %s", notAfter.Format(time.DateOnly))
	}
}
