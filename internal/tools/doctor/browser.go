package doctor

import (
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/pause"
)

const (
	// appOrigin stands for a web app. It is sent in a header, and never contacted.
	appOrigin       = "https://app.example"
	maxBodyBytes    = 1 << 20
	maxAttempts     = 3
	maxRetrySeconds = 10
)

// response is a reply whose body has been read.
type response struct {
	*http.Response
	text string
}

// fetch sends a request from another origin, and waits out a short rate limit. Headers are pairs.
func (v *visit) fetch(method, url string, headers ...string) (response, error) {
	for attempt := 1; ; attempt++ {
		reply, err := v.fetchOnce(method, url, headers)
		if err != nil || reply.StatusCode != http.StatusTooManyRequests {
			return reply, err
		}
		seconds, _ := strconv.Atoi(reply.Header.Get("Retry-After"))
		if attempt == maxAttempts || seconds > maxRetrySeconds || !pause.For(v.ctx, time.Duration(max(seconds, 1))*time.Second) {
			return reply, &client.StatusError{Status: reply.StatusCode, Message: http.StatusText(reply.StatusCode)}
		}
	}
}

func (v *visit) fetchOnce(method, url string, headers []string) (response, error) {
	request, err := http.NewRequestWithContext(v.ctx, method, url, nil)
	if err != nil {
		return response{}, err
	}
	request.Header.Set("Origin", appOrigin)
	for header := range slices.Chunk(headers, 2) {
		request.Header.Set(header[0], header[1])
	}
	reply, err := v.browser.Do(request)
	if err != nil {
		return response{}, err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(io.LimitReader(reply.Body, maxBodyBytes))
	return response{reply, string(body)}, err
}

// lacking returns those of wanted that a header's list does not hold.
func (r response) lacking(header string, wanted ...string) []string {
	listed := strings.Split(strings.ReplaceAll(strings.ToLower(strings.Join(r.Header.Values(header), ",")), " ", ""), ",")
	return slices.DeleteFunc(slices.Clone(wanted), func(item string) bool {
		// A wildcard never covers Authorization.
		return slices.Contains(listed, strings.ToLower(item)) || (slices.Contains(listed, "*") && item != "Authorization")
	})
}

// hidden returns those of headers that a web app may not read.
func (r response) hidden(headers ...string) []string {
	return r.lacking("Access-Control-Expose-Headers", headers...)
}

// allowsOrigin wants one value: a proxy that adds its own to the hub's makes browsers refuse.
func (r response) allowsOrigin() bool {
	allowed := strings.Join(r.Header.Values("Access-Control-Allow-Origin"), ",")
	return allowed == "*" || allowed == appOrigin
}

// preflight asks as a browser does before a request, and returns what is not allowed.
func (v *visit) preflight(method, url string, headers ...string) (reply response, refused []string, err error) {
	reply, err = v.fetch(http.MethodOptions, url,
		"Access-Control-Request-Method", method, "Access-Control-Request-Headers", strings.ToLower(strings.Join(headers, ",")))
	if err != nil {
		return reply, nil, err
	}
	// A browser follows no redirect of a preflight.
	if reply.StatusCode >= http.StatusMultipleChoices || reply.Request.Response != nil {
		return reply, []string{"OPTIONS"}, nil
	}
	// GET and POST need no leave.
	if method == http.MethodDelete {
		refused = reply.lacking("Access-Control-Allow-Methods", method)
	}
	refused = append(refused, reply.lacking("Access-Control-Allow-Headers", headers...)...)
	if !reply.allowsOrigin() {
		refused = append(refused, "other origins")
	}
	return reply, refused, nil
}
