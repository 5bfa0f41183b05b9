package auth

import (
	"context"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	proofTimeout      = 5 * time.Second
	maxProofBytes     = 256 << 10
	maxProofRedirects = 3
)

type socialAccount struct{ Service, Identifier, ProofType, ProofURL string }

// proofService is a site whose pages can be read without signing in. In its templates, ID stands
// for the account's name.
type proofService struct {
	// proofURL is a pattern of the whole URL. suffix is added to fetch it.
	proofURL, suffix string
	// places are what every URL on the way must start with.
	places []string
	// ownPart picks what only the account's holder can write. Nil is the whole page.
	ownPart *regexp.Regexp
}

var (
	proofServices = map[string]proofService{
		"github": {
			proofURL: `https://gist\.github\.com/ID/[0-9a-f]{1,64}/?`, suffix: "/raw",
			places: []string{"https://gist.github.com/ID/", "https://gist.githubusercontent.com/ID/"},
		},
		"hackerNews": {
			proofURL: `https://news\.ycombinator\.com/user\?id=ID`, places: []string{"https://news.ycombinator.com/user?id=ID"},
			ownPart: regexp.MustCompile(`(?is)about:\s*</td>\s*<td[^>]*>(.*?)</td>`),
		},
	}
	accountName = regexp.MustCompile(`^[\w-]{1,39}$`)
	htmlTag     = regexp.MustCompile(`<[^>]*>`)
	statement   = regexp.MustCompile(`(?i:verifying\s+my\s+blockstack\s+id\s+is\s+secured\s+with\s+the\s+address)\s+(\w+)`)
)

// proofPage is a page that is to name an address.
type proofPage struct{ service, account, url, address string }

func (a socialAccount) page(address string) (proofPage, error) {
	service := proofServices[a.Service]
	if !accountName.MatchString(a.Identifier) {
		return proofPage{}, errors.New("the identifier is not an account's name")
	}
	if !regexp.MustCompile(`(?i)^` + strings.Replace(service.proofURL, "ID", a.Identifier, 1) + `$`).MatchString(a.ProofURL) {
		return proofPage{}, fmt.Errorf("proofUrl is not a page of %s on that service", a.Identifier)
	}
	return proofPage{a.Service, a.Identifier, strings.TrimSuffix(a.ProofURL, "/") + service.suffix, address}, nil
}

func (p proofPage) verify(ctx context.Context, transport http.RoundTripper) error {
	text, err := p.fetch(ctx, transport)
	if err != nil {
		return err
	}
	if part := proofServices[p.service].ownPart; part != nil {
		text = html.UnescapeString(htmlTag.ReplaceAllString(append(part.FindStringSubmatch(text), "", "")[1], " "))
	}
	if !slices.ContainsFunc(statement.FindAllStringSubmatch(text, -1), func(match []string) bool { return match[1] == p.address }) {
		return errors.New("the page does not hold the statement with this address")
	}
	return nil
}

func (p proofPage) fetch(ctx context.Context, transport http.RoundTripper) (string, error) {
	client := http.Client{Transport: transport, CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
		stays := slices.ContainsFunc(proofServices[p.service].places, func(place string) bool {
			return strings.HasPrefix(strings.ToLower(next.URL.String()), strings.ToLower(strings.Replace(place, "ID", p.account, 1)))
		})
		if !stays || len(earlier) > maxProofRedirects {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, p.url, nil)
	if err != nil {
		return "", err
	}
	// The cause of a network failure is left out: it would describe the hub's own network.
	errUnreachable := errors.New("the page could not be fetched in time")
	response, err := client.Do(request)
	if err != nil {
		return "", errUnreachable
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxProofBytes+1))
	switch {
	case response.StatusCode != http.StatusOK:
		return "", fmt.Errorf("the page answers %d", response.StatusCode)
	case err != nil:
		return "", errUnreachable
	case len(text) > maxProofBytes:
		return "", fmt.Errorf("the page is over %d bytes", maxProofBytes)
	}
	return string(text), nil
}
