// Package certs provides a listener's certificate: from files that may be renewed, or by ACME.
package certs

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/youmark/pkcs8"
	"software.sslmate.com/src/go-pkcs12"

	"github.com/stowhub/stowhub/internal/base/textfile"
)

const (
	rereadInterval = time.Second
	// minInlinePFX is longer than a path, and shorter than any PFX in base64.
	minInlinePFX = 512
)

// Files names a certificate. Key and Cert are paths or PEM text, and PFX is a path or base64.
type Files struct {
	Key, Cert, KeyPassphrase string
	PFX, PFXPassphrase       string
}

// Watched is a certificate that follows its files.
type Watched struct {
	files Files
	log   *slog.Logger

	mu       sync.Mutex
	current  *tls.Certificate
	contents [][]byte
	readAt   time.Time
}

// Watch loads the certificate. Its errors quote neither keys nor passphrases.
func Watch(files Files, log *slog.Logger) (*Watched, error) {
	w := &Watched{files: files, log: log}
	return w, w.reread()
}

// TLSConfig serves the certificate that the files held at most a second ago.
func (w *Watched) TLSConfig() *tls.Config {
	return &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return w.Certificate(), nil }}
}

// Certificate keeps the last good one while a renewal has written only one of two files.
func (w *Watched) Certificate() *tls.Certificate {
	w.mu.Lock()
	defer w.mu.Unlock()
	if time.Since(w.readAt) >= rereadInterval {
		if err := w.reread(); err != nil {
			w.log.Warn("the certificate's files cannot be used, so the last good one stays", "error", err)
		}
	}
	return w.current
}

func (w *Watched) reread() error {
	w.readAt = time.Now()
	contents, err := w.files.read()
	if err != nil || slices.EqualFunc(contents, w.contents, bytes.Equal) {
		return err
	}
	w.contents = contents
	var loaded tls.Certificate
	if w.files.PFX != "" {
		loaded, err = fromPFX(contents[0], w.files.PFXPassphrase)
	} else {
		loaded, err = fromPEM(contents[0], contents[1], w.files.KeyPassphrase)
	}
	if err == nil {
		w.current = &loaded
	}
	return err
}

func (f Files) read() ([][]byte, error) {
	if f.PFX != "" {
		if inline, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(f.PFX), "")); err == nil && len(f.PFX) >= minInlinePFX {
			return [][]byte{inline}, nil
		}
		pfx, err := readFile("pfxFile", f.PFX)
		return [][]byte{pfx}, err
	}
	cert, certErr := readPEM("certFile", f.Cert)
	key, keyErr := readPEM("keyFile", f.Key)
	return [][]byte{cert, key}, errors.Join(certErr, keyErr)
}

const maxPEMBytes = 4 << 20

func readPEM(setting, pathOrText string) ([]byte, error) {
	if strings.Contains(pathOrText, "-----BEGIN") {
		// A variable often has \n where the line ends were.
		return []byte(strings.ReplaceAll(pathOrText, `\n`, "\n")), nil
	}
	raw, err := readFile(setting, pathOrText)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(raw, maxPEMBytes)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", setting, err)
	}
	return text, nil
}

// readFile names the setting and not the path, which may be a key that was pasted wrongly.
func readFile(setting, path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("cannot read %s: %w", setting, failed.Err)
	}
	return content, err
}

func fromPFX(pfx []byte, passphrase string) (tls.Certificate, error) {
	key, first, others, err := pkcs12.DecodeChain(pfx, passphrase)
	if errors.Is(err, pkcs12.ErrIncorrectPassword) {
		return tls.Certificate{}, errors.New("pfxPassphrase is wrong")
	}
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("pfxFile is not a PFX with one key: %w", err)
	}
	var chain []byte
	for _, cert := range append([]*x509.Certificate{first}, others...) {
		chain = append(chain, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
	}
	return withKey(chain, key)
}

func withKey(chain []byte, key any) (tls.Certificate, error) {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(chain, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}

var errPassphrase = errors.New("the key is encrypted, and keyPassphrase is missing or wrong")

func fromPEM(chain, keyPEM []byte, passphrase string) (tls.Certificate, error) {
	for block, rest := pem.Decode(keyPEM); block != nil; block, rest = pem.Decode(rest) {
		switch {
		case block.Type == "ENCRYPTED PRIVATE KEY":
			key, err := pkcs8.ParsePKCS8PrivateKey(block.Bytes, []byte(passphrase))
			if err != nil {
				return tls.Certificate{}, errPassphrase
			}
			return withKey(chain, key)
		case x509.IsEncryptedPEMBlock(block): //nolint:staticcheck // Older OpenSSL writes keys this way.
			der, err := x509.DecryptPEMBlock(block, []byte(passphrase)) //nolint:staticcheck // The same.
			if err != nil {
				return tls.Certificate{}, errPassphrase
			}
			return tls.X509KeyPair(chain, pem.EncodeToMemory(&pem.Block{Type: block.Type, Bytes: der}))
		}
	}
	return tls.X509KeyPair(chain, keyPEM)
}
