package config

import (
	"fmt"
	"maps"
	"slices"

	"github.com/stowhub/stowhub/internal/base/homepath"
)

// expandPaths reads ~ in every setting that is a path. No PEM or base64 text starts with one.
func (c *Config) expandPaths() (warnings []string, problems []error) {
	paths := map[string]*string{
		"diskSettings.storageRootDirectory": &c.Disk.StorageRootDirectory,
		encryptionKey:                       &c.Disk.EncryptionKeyFile,
		"hubSettings.keyFile":               &c.Upstream.KeyFile,
		"tlsCertConfig.keyFile":             &c.TLS.KeyFile,
		"tlsCertConfig.certFile":            &c.TLS.CertFile,
		"tlsCertConfig.pfxFile":             &c.TLS.PFXFile,
		"acmeConfig.configDir":              &c.TLS.ACME.ConfigDir,
		"lina.tls.keyFile":                  &c.LiNa.TLS.KeyFile,
		"lina.tls.certFile":                 &c.LiNa.TLS.CertFile,
	}
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		expanded, warning, err := homepath.Expand(*paths[name])
		if *paths[name] = expanded; err != nil {
			problems = append(problems, fmt.Errorf("%s %w", name, err))
		} else if warning != "" {
			warnings = append(warnings, name+" "+warning)
		}
	}
	return warnings, problems
}
