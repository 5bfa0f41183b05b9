package config

import "errors"

// Versions says how long what a change replaces is kept. Each is nil if it is not set.
type Versions struct{ KeepDays, MaxMegabytes *float64 }

var versionsKeys = []key{
	{name: "versions.keepDays", env: "STOWHUB_VERSIONS_KEEP_DAYS", kind: number(0, 36500, func(c *Config, n float64) { c.Versions.KeepDays = &n })},
	{name: "versions.maxMegabytes", kind: number(0.000001, 1e12, func(c *Config, n float64) { c.Versions.MaxMegabytes = &n })},
}

func (c *Config) checkVersions() []error {
	if days := c.Versions.KeepDays; days != nil && *days > 0 && c.Driver != "disk" {
		return []error{errors.New("versions.keepDays is for the disk driver; on S3 or Azure, turn on the provider's own versioning")}
	}
	return nil
}
