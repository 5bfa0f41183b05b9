package config

import (
	"reflect"
	"slices"
	"strings"
)

// liveKeys take effect at a reload. All others need a restart.
var liveKeys = strings.Fields(`
	whitelist maxFileUploadSize pageSize cacheControl indexDocument readURL sandboxActiveContent trustedProxies
	rateLimit.perIp rateLimit.perAddress rateLimit.burstSeconds argsTransport.level admin.apiKeys
	defaultQuota.megabytes defaultQuota.files s3.domain s3.maxObjectMegabytes s3.users s3.user s3.accessKeyId s3.secretAccessKey
	versions.keepDays versions.maxMegabytes
`)

// ChangesSince names the keys that are set otherwise than in old: those that a reload applies,
// and those that need a restart.
func (c *Config) ChangesSince(old *Config) (live, needRestart []string) {
	live, needRestart = []string{}, []string{}
	for _, k := range keys {
		same := reflect.DeepEqual(c.given[k.name], old.given[k.name])
		switch k.name {
		case usersKey:
			same = reflect.DeepEqual(c.LiNa.Users, old.LiNa.Users)
		case s3UsersKey:
			same = slices.Equal(c.S3.Users, old.S3.Users)
		}
		switch {
		case same:
		case slices.Contains(liveKeys, k.name):
			live = append(live, k.name)
		default:
			needRestart = append(needRestart, k.name)
		}
	}
	return live, needRestart
}
