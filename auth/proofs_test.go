package auth

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// socialWeb is one local server that stands for every host.
type socialWeb struct {
	*testing.T
	key    *PrivateKey
	store  drivers.DriverModel
	proofs *Proofs
	gets   atomic.Int32
	now    time.Time
}

func newSocialWeb(t *testing.T, required int) *socialWeb {
	key, err := GenerateKey()
	kit.Check(t, err)
	w := &socialWeb{T: t, key: key, store: newGate(t, Options{}).store}
	proof := "verifying MY Blockstack ID is\nsecured with the address " + key.Address()
	user := func(about, comment string) string {
		return "<tr><td>about:</td><td style='x'>" + about + "</td></tr><tr><td>" + comment + "</td></tr>"
	}
	pages := map[string]string{
		"gist.githubusercontent.com/ann/a1/raw":   proof + ".",
		"gist.github.com/ann/a2/raw":              proof,
		"gist.github.com/ann/b1/raw":              proof + "x",
		"gist.github.com/ann/b2/raw":              proof + strings.Repeat(" ", maxProofBytes),
		"gist.githubusercontent.com/other/a1/raw": proof,
		"news.ycombinator.com/user?id=ann":        user(strings.Replace(proof, "MY", "<i>my</i>", 1), ""),
		"news.ycombinator.com/user?id=bob":        user("nothing", proof),
	}
	redirects := map[string]string{
		"gist.github.com/ann/a1/raw": "https://gist.githubusercontent.com/ann/a1/raw",
		"gist.github.com/ann/c1/raw": "https://internal.example/ann/a1/raw",
		"gist.github.com/ann/c2/raw": "https://gist.githubusercontent.com/other/a1/raw",
		"gist.github.com/ann/c3/raw": "https://gist.github.com/ann/c3/raw",
		"gist.github.com/ann/c4/raw": "http://gist.github.com/ann/a2/raw",
	}
	server := httptest.NewTLSServer(http.HandlerFunc(func(reply http.ResponseWriter, r *http.Request) {
		w.gets.Add(1)
		asked := r.Host + r.URL.RequestURI()
		switch {
		case strings.HasSuffix(r.Host, ".example"):
			t.Errorf("the hub fetched %s", asked)
		case strings.Contains(asked, "/d1/"):
			<-r.Context().Done()
		case redirects[asked] != "":
			http.Redirect(reply, r, redirects[asked], http.StatusFound)
		case pages[asked] == "":
			http.NotFound(reply, r)
		default:
			fmt.Fprint(reply, pages[asked])
		}
	}))
	t.Cleanup(server.Close)
	w.proofs = NewProofs(required, w.store, &http.Transport{
		TLSClientConfig: &tls.Config{InsecureSkipVerify: true},
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, server.Listener.Addr().String())
		},
	})
	w.proofs.now = func() time.Time { return w.now }
	return w
}

// publish stores a profile that signer signs. Each account is "service identifier URL".
func (w *socialWeb) publish(signer *PrivateKey, accounts ...string) {
	var listed []map[string]string
	for _, account := range accounts {
		parts := strings.Fields(account)
		listed = append(listed, map[string]string{"service": parts[0], "identifier": parts[1], "proofUrl": parts[2], "proofType": "http"})
	}
	token, err := jwt.NewWithClaims(es256k{}, jwt.MapClaims{
		"iat": "2019-01-01T00:00:00.000Z", "issuer": map[string]string{"publicKey": signer.PublicKey()}, "claim": map[string][]map[string]string{"account": listed},
	}).SignedString(signer.key)
	kit.Check(w.T, err)
	profile, err := json.Marshal([]map[string]string{{"token": token}})
	kit.Check(w.T, err)
	_, err = w.store.Write(w.Context(), drivers.Path{Bucket: w.key.Address(), Name: profileName}, strings.NewReader(string(profile)), drivers.WriteOptions{})
	kit.Check(w.T, err)
}

func (w *socialWeb) write(name string) error {
	return w.proofs.Admit(w.Context(), Applicant{Bucket: w.key.Address(), Writing: Upload{Name: name}})
}

const gist, hackerNews = "github ann https://gist.github.com/ann/", "hackerNews ann https://news.ycombinator.com/user?id=ann"

func TestWhichProofsCount(t *testing.T) {
	for account, problem := range map[string]string{
		gist + "a1": "", gist + "a2/": "", hackerNews: "",
		gist + "b1": "does not hold the statement", gist + "b2": "is over", gist + "ff": "answers 404", gist + "d1": "in time",
		gist + "c1": "answers 302", gist + "c2": "answers 302", gist + "c3": "answers 302", gist + "c4": "answers 302",
		gist + "../other/a1":                                      "not a page of ann",
		"github ann https://internal.example/ann/a1":              "not a page of ann",
		"github ann https://gist.github.com.example/ann/a1":       "not a page of ann",
		"github other https://gist.github.com/ann/a1":             "not a page of other",
		"github .* https://gist.github.com/ann/a1":                "not an account's name",
		"hackerNews bob https://news.ycombinator.com/user?id=bob": "does not hold the statement",
		"twitter ann https://twitter.example/ann":                 "lists no more",
	} {
		t.Run(account, func(t *testing.T) {
			t.Parallel()
			w := newSocialWeb(t, 1)
			if w.publish(w.key, account); problem == "" {
				kit.Check(t, w.write("f"))
			} else {
				fails(t, w.write("f"), ErrNotEnoughProof, problem)
			}
		})
	}
}

func TestProofsAreCountedOnceAndCached(t *testing.T) {
	w := newSocialWeb(t, 2)
	kit.Check(t, errors.Join(w.write(profileName), w.write("")))
	fails(t, w.write("f"), ErrNotEnoughProof, "no profile.json")
	stranger, err := GenerateKey()
	kit.Check(t, err)
	w.publish(stranger, gist+"a2", hackerNews)
	fails(t, w.write("f"), ErrNotEnoughProof, "not a profile that this address signed")

	w.publish(w.key, gist+"a2", gist+"a1", "hackerNews bob https://news.ycombinator.com/user?id=bob")
	for range 3 {
		fails(t, w.write("f"), ErrNotEnoughProof, "it has 1 of 2")
	}
	w.publish(w.key, gist+"a2", hackerNews)
	kit.Check(t, w.write("f"))
	w.publish(w.key)
	kit.Check(t, w.write("f"))
	if gets := w.gets.Load(); gets != 3 {
		t.Errorf("three pages took %d requests", gets)
	}
	w.now = w.now.Add(provenLifetime)
	fails(t, w.write("f"), ErrNotEnoughProof, "it has 0 of 2")
}
