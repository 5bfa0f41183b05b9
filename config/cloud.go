package config

import (
	"errors"
	"slices"
	"time"
)

// Cloud configures the drivers aws, minio and azure.
type Cloud struct {
	Bucket         string
	Timeout        time.Duration
	PermanentFiles bool
	S3             struct {
		AccessKeyID, SecretAccessKey, SessionToken string
		Region, Endpoint, ACL                      string
		PathStyle                                  *bool // nil lets the endpoint decide
	}
	Azure struct {
		AccountName, AccountKey, ConnectionString, Endpoint string
	}
}

var cloudKeys = []key{
	{name: "bucket", env: "GAIA_BUCKET_NAME", kind: parsed(parseBucket, func(c *Config, s string) { c.Cloud.Bucket = s })},
	{name: "permanentFiles", kind: boolean(func(c *Config, b bool) { c.Cloud.PermanentFiles = b })},
	{name: "storeTimeoutSeconds", kind: seconds(func(c *Config, d time.Duration) { c.Cloud.Timeout = d })},

	{name: "awsCredentials.accessKeyId", env: "GAIA_S3_ACCESS_KEY_ID", kind: text(func(c *Config, s string) { c.Cloud.S3.AccessKeyID = s })},
	{name: "awsCredentials.secretAccessKey", env: "GAIA_S3_SECRET_ACCESS_KEY", kind: text(func(c *Config, s string) { c.Cloud.S3.SecretAccessKey = s })},
	{name: "awsCredentials.sessionToken", env: "GAIA_S3_SESSION_TOKEN", kind: text(func(c *Config, s string) { c.Cloud.S3.SessionToken = s })},
	{name: "awsCredentials.region", env: "STOWHUB_S3_REGION", kind: text(func(c *Config, s string) { c.Cloud.S3.Region = s })},
	{name: "awsCredentials.endpoint", env: "STOWHUB_S3_ENDPOINT", kind: text(func(c *Config, s string) { c.Cloud.S3.Endpoint = s })},
	{name: "awsCredentials.s3ForcePathStyle", kind: boolean(func(c *Config, b bool) { c.Cloud.S3.PathStyle = &b })},
	{name: "awsCredentials.acl", kind: parsed(parseACL, func(c *Config, s string) { c.Cloud.S3.ACL = s })},

	{name: "azCredentials.accountName", env: "GAIA_AZURE_ACCOUNT_NAME", kind: text(func(c *Config, s string) { c.Cloud.Azure.AccountName = s })},
	{name: "azCredentials.accountKey", env: "GAIA_AZURE_ACCOUNT_KEY", kind: text(func(c *Config, s string) { c.Cloud.Azure.AccountKey = s })},
	{name: "azCredentials.connectionString", env: "STOWHUB_AZURE_CONNECTION_STRING", kind: text(func(c *Config, s string) { c.Cloud.Azure.ConnectionString = s })},
	{name: "azCredentials.endpoint", env: "STOWHUB_AZURE_ENDPOINT", kind: text(func(c *Config, s string) { c.Cloud.Azure.Endpoint = s })},
}

func parseBucket(name string) (string, error) {
	if !bucketName.MatchString(name) {
		return "", errors.New("must be only the name of a bucket or container: letters, digits, dots, dashes and underscores")
	}
	return name, nil
}

func parseACL(acl string) (string, error) {
	if !slices.Contains([]string{"private", "public-read"}, acl) {
		return "", errors.New("must be private or public-read")
	}
	return acl, nil
}

// check refuses settings of the chosen driver that do not fit together.
func (c *Cloud) check(driver string) (problems []error) {
	s3, azure := c.S3, c.Azure
	if (driver == "aws" || driver == "minio") && (s3.AccessKeyID == "") != (s3.SecretAccessKey == "") {
		problems = append(problems, errors.New("awsCredentials needs both accessKeyId and secretAccessKey, or neither"))
	}
	if driver == "azure" && azure.ConnectionString != "" && azure.AccountKey+azure.Endpoint != "" {
		problems = append(problems, errors.New("azCredentials.connectionString excludes accountKey and endpoint"))
	}
	return problems
}
