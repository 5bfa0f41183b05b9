package s3gw

import (
	"encoding/base64"
	"encoding/json"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

var errBadCondition = s3err.InvalidPolicyDocument.Because(`A condition is {"field": "value"}, ["eq" or "starts-with", "$field", "value"], or ["content-length-range", least, most].`)

type sizeRange struct{ least, most int64 }

// word is a string or a number of a condition.
type word string

func (w *word) UnmarshalJSON(text []byte) error {
	var number json.Number
	if json.Unmarshal(text, (*string)(w)) == nil {
		return nil
	}
	err := json.Unmarshal(text, &number)
	*w = word(number)
	return err
}

func parseCondition(text json.RawMessage) (condition [3]word, err error) {
	var list []word
	var exact map[string]word
	if json.Unmarshal(text, &list) == nil && len(list) == len(condition) {
		return [3]word(list), nil
	}
	if json.Unmarshal(text, &exact) != nil || len(exact) != 1 {
		return condition, errBadCondition
	}
	for name, value := range exact {
		condition = [3]word{"eq", word("$" + name), value}
	}
	return condition, nil
}

// enforcePolicy holds a form to its signed policy, which must speak of each of its fields.
func enforcePolicy(encoded string, fields http.Header, bucket string, now time.Time) (sizeRange, error) {
	sizes := sizeRange{most: math.MaxInt64}
	var policy struct {
		Expiration time.Time         `json:"expiration"`
		Conditions []json.RawMessage `json:"conditions"`
	}
	text, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || json.Unmarshal(text, &policy) != nil || policy.Expiration.IsZero() || len(policy.Conditions) == 0 {
		return sizes, s3err.InvalidPolicyDocument.Because("The policy must be JSON in base64, with an expiration and conditions.")
	}
	if now.After(policy.Expiration) {
		return sizes, s3err.AccessDenied.Because("Invalid according to Policy: Policy expired.")
	}
	fields = fields.Clone()
	fields.Set("Bucket", bucket)
	covered := map[string]bool{"Policy": true, "X-Amz-Signature": true}
	for _, text := range policy.Conditions {
		c, err := parseCondition(text)
		if err != nil {
			return sizes, err
		}
		operator := strings.ToLower(string(c[0]))
		if operator == "content-length-range" {
			least, badLeast := strconv.ParseUint(string(c[1]), 10, 63)
			most, badMost := strconv.ParseUint(string(c[2]), 10, 63)
			if badLeast != nil || badMost != nil {
				return sizes, errBadCondition
			}
			sizes = sizeRange{max(sizes.least, int64(least)), min(sizes.most, int64(most))}
			continue
		}
		name, isField := strings.CutPrefix(string(c[1]), "$")
		if name = http.CanonicalHeaderKey(name); !isField || (operator != "eq" && operator != "starts-with") {
			return sizes, errBadCondition
		}
		if covered[name] = true; !holds(operator, name, fields.Get(name), string(c[2])) {
			return sizes, s3err.AccessDenied.Because("Invalid according to Policy: the field %.100s does not meet its condition.", strings.ToLower(name))
		}
	}
	for name := range fields {
		if !covered[name] && !strings.HasPrefix(name, "X-Ignore-") {
			return sizes, s3err.AccessDenied.Because("Invalid according to Policy: no condition covers the field %.100s.", strings.ToLower(name))
		}
	}
	return sizes, nil
}

func holds(operator, name, value, wanted string) bool {
	if operator == "eq" {
		return value == wanted
	}
	// A browser goes by the last type of a list.
	if first, rest, isList := strings.Cut(value, ","); isList && name == "Content-Type" {
		return strings.HasPrefix(first, wanted) && holds(operator, name, strings.TrimSpace(rest), wanted)
	}
	return strings.HasPrefix(value, wanted)
}
