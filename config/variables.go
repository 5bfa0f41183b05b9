package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

var variablePrefixes = []string{"GAIA_", "LINASTORE_", "STOWHUB_"}

// nearEdits is how far a variable may be from the one that it is taken to mean.
const nearEdits = 2

// IdleVariables warns of each variable in environ that looks like a setting and has no effect on
// this hub. Those in others are another command's.
func (c *Config) IdleVariables(environ []string, others ...string) (warnings []string) {
	for _, pair := range slices.Sorted(slices.Values(environ)) {
		name, value, _ := strings.Cut(pair, "=")
		ours := slices.ContainsFunc(variablePrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
		if !ours || value == "" || slices.Contains(others, name) {
			continue
		}
		if cause := c.whyIdle(name); cause != "" {
			warnings = append(warnings, fmt.Sprintf("the variable %s has no effect: %s", name, cause))
		}
	}
	return warnings
}

func (c *Config) whyIdle(variable string) string {
	at := slices.IndexFunc(keys, func(k key) bool { return k.env == variable })
	if at < 0 {
		if near := slices.IndexFunc(keys, func(k key) bool { return levenshtein.ComputeDistance(k.env, variable) <= nearEdits }); near >= 0 {
			return "Stowhub does not know it; the nearest is " + keys[near].env
		}
		return "Stowhub does not know it"
	}
	table, _, _ := strings.Cut(keys[at].name, ".")
	if users, ok := driversOf[table]; ok && !slices.Contains(users, c.Driver) {
		return "the driver is " + c.Driver
	}
	if (table == "tlsCertConfig" && c.TLS.Mode != TLSFromFiles) || (table == "acmeConfig" && c.TLS.Mode != TLSFromACME) || (table == "httpsPort" && c.TLS.Mode == "") {
		return "enableHttps does not call for it"
	}
	if table == "admin" && c.Admin.Port == nil {
		return "admin.port is not set"
	}
	if keys[at].name == "lina.adminUser" && c.LiNa.AdminPassword == "" {
		return "that user has no password"
	}
	return ""
}

// driversOf names the drivers that read a table or a key.
var driversOf = map[string][]string{
	"diskSettings": {"disk"}, "awsCredentials": {"aws", "minio"}, "azCredentials": {"azure"}, "hubSettings": {"hub"}, "bucket": {"aws", "minio", "azure"},
}
