// Package control lets the operator's commands change a data folder that a hub is using. The hub
// listens for them on loopback, and leaves the address and a token in the folder, so whoever can
// read the folder can call it.
package control

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

const (
	noteName      = "control"
	maxReplyBytes = 32 << 20
	callTimeout   = time.Minute
)

// Notes is a backend that only one process can open.
type Notes interface {
	Note(ctx context.Context, name string) ([]byte, error)
	SetNote(ctx context.Context, name string, value []byte) error
}

// Endpoint is where one run of a hub listens.
type Endpoint struct {
	Address string `json:"address"`
	Token   string `json:"token"`
}

// Listen opens the hub's side.
func Listen(ctx context.Context, folder Notes) (net.Listener, Endpoint, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, Endpoint{}, err
	}
	e := Endpoint{listener.Addr().String(), rand.Text() + rand.Text()}
	text, _ := json.Marshal(e) // a struct of strings always encodes
	if err := folder.SetNote(ctx, noteName, text); err != nil {
		return nil, e, errors.Join(err, listener.Close())
	}
	return listener, e, nil
}

var errNotListening = errors.New("another process is using the data folder, and it is no hub that takes this command")

// Find returns the endpoint of the hub that last listened for a folder.
func Find(ctx context.Context, folder Notes) (e Endpoint, err error) {
	text, err := folder.Note(ctx, noteName)
	if err == nil && json.Unmarshal(text, &e) != nil {
		err = errNotListening
	}
	return e, err
}

// Call sends one request of the admin API.
func Call[Reply, Body any](ctx context.Context, e Endpoint, method, path string, body Body) (Reply, error) {
	return callWithin[Reply](ctx, callTimeout, e, method, path, body)
}

func callWithin[Reply, Body any](ctx context.Context, timeout time.Duration, e Endpoint, method, path string, body Body) (reply Reply, err error) {
	text, err := json.Marshal(body)
	if err != nil {
		return reply, err
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+e.Address+path, bytes.NewReader(text))
	if err != nil {
		return reply, err
	}
	request.Header.Set("Authorization", "bearer "+e.Token)
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: timeout}).Do(request)
	if err != nil {
		return reply, fmt.Errorf("%w (%w)", errNotListening, errors.Unwrap(err))
	}
	defer response.Body.Close()
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxReplyBytes))
	if response.StatusCode < http.StatusMultipleChoices {
		return reply, decoder.Decode(&reply)
	}
	var refusal struct{ Message string }
	if decoder.Decode(&refusal) != nil {
		return reply, errNotListening
	}
	return reply, errors.New(refusal.Message)
}
