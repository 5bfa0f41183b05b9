package s3gw

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const maxCORSRules = 100

var (
	corsMethods = []string{"GET", "HEAD", "PUT", "POST", "DELETE"}
	// anyOrigin is for an address, which any web app may use, as on the Gaia front.
	anyOrigin = []s3access.CORSRule{{Origins: []string{"*"}, Methods: corsMethods, Headers: []string{"*"}, Expose: []string{"ETag", "*"}}}
)

type corsConfiguration struct {
	Rules []s3access.CORSRule `xml:"CORSRule"`
}

func matchesAny(patterns []string, text string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return s3access.Matches(strings.ToLower(pattern), strings.ToLower(text)) })
}

// allowOrigin sets the headers of the first rule that covers the request, and reports if one does.
func (r *request) allowOrigin() bool {
	if len(r.bucket.CORS) == 0 {
		return false
	}
	header, origin := r.w.Header(), r.Header.Get("Origin")
	header.Add("Vary", "Origin, Access-Control-Request-Method, Access-Control-Request-Headers")
	method := cmp.Or(r.Header.Get("Access-Control-Request-Method"), r.Method)
	asked := strings.FieldsFunc(strings.Join(r.Header.Values("Access-Control-Request-Headers"), ","), func(c rune) bool { return c == ',' || c == ' ' })
	at := slices.IndexFunc(r.bucket.CORS, func(rule s3access.CORSRule) bool {
		return origin != "" && matchesAny(rule.Origins, origin) && slices.Contains(rule.Methods, method) &&
			!slices.ContainsFunc(asked, func(name string) bool { return !matchesAny(rule.Headers, name) })
	})
	if at < 0 {
		return false
	}
	rule := r.bucket.CORS[at]
	if slices.Contains(rule.Origins, "*") {
		origin = "*"
	} else {
		header.Set("Access-Control-Allow-Credentials", "true")
	}
	header.Set("Access-Control-Allow-Origin", origin)
	for name, values := range map[string][]string{"Allow-Methods": rule.Methods, "Allow-Headers": asked, "Expose-Headers": rule.Expose} {
		if len(values) > 0 {
			header.Set("Access-Control-"+name, strings.Join(values, ", "))
		}
	}
	if rule.MaxAge != nil {
		header.Set("Access-Control-Max-Age", strconv.Itoa(*rule.MaxAge))
	}
	return true
}

func (r *request) preflight() error {
	if r.Header.Get("Origin") == "" || r.Header.Get("Access-Control-Request-Method") == "" {
		return s3err.BadRequest.Because("A preflight needs the headers Origin and Access-Control-Request-Method.")
	}
	if !r.allowOrigin() {
		return s3err.AccessForbidden.Because("No CORS rule of the bucket allows that origin, method and headers.")
	}
	return nil
}

func (r *request) getCORS() error {
	if len(r.bucket.CORS) == 0 {
		return s3err.NoSuchCORSConfiguration.Because("The bucket has no CORS rules.")
	}
	return send(r, "CORSConfiguration", corsConfiguration{r.bucket.CORS})
}

func (r *request) putCORS() error {
	asked, err := readXML[struct {
		XMLName xml.Name `xml:"CORSConfiguration"`
		corsConfiguration
	}](r, maxSettingBytes)
	if err != nil {
		return err
	}
	if len(asked.Rules) == 0 || len(asked.Rules) > maxCORSRules {
		return s3err.MalformedXML.Because("Give from 1 to %d rules.", maxCORSRules)
	}
	for _, rule := range asked.Rules {
		if len(rule.Origins) == 0 || len(rule.Methods) == 0 || slices.ContainsFunc(rule.Methods, func(m string) bool { return !slices.Contains(corsMethods, m) }) {
			return s3err.InvalidRequest.Because("Each rule needs origins, and some of the methods %s.", strings.Join(corsMethods, ", "))
		}
	}
	return r.changeBucket(func(b *s3access.Bucket) { b.CORS = asked.Rules })
}

func (r *request) deleteCORS() error {
	return r.sendNothing(r.changeBucket(func(b *s3access.Bucket) { b.CORS = nil }))
}
