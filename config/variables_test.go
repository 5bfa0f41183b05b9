package config

import "testing"

func TestVariablesWithoutEffectAreNamed(t *testing.T) {
	got := defaults().IdleVariables([]string{
		"PATH=/bin", "LINASTORE_ADMIN_USER=x", "GAIA_PORT=1", "GAIA_EMPTY=", "STOWHUB_URL=x", "LINASTORE_HTTP_PORT=1",
		"LINASTORE_DB_URL=postgres://u:SECRET@db", "GAIA_WHITELST=x", "GAIA_S3_SECRET_ACCESS_KEY=SECRET", "GAIA_ACME_CONFIG_EMAIL=x",
	}, "STOWHUB_URL")
	wantEqual(t, got, []string{
		"the variable GAIA_ACME_CONFIG_EMAIL has no effect: enableHttps does not call for it",
		"the variable GAIA_S3_SECRET_ACCESS_KEY has no effect: the driver is disk",
		"the variable GAIA_WHITELST has no effect: Stowhub does not know it; the nearest is GAIA_WHITELIST",
		"the variable LINASTORE_ADMIN_USER has no effect: that user has no password",
		"the variable LINASTORE_DB_URL has no effect: Stowhub does not know it",
	})
}
