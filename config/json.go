package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
)

var quotedCharacter = regexp.MustCompile(` '(\\.[0-9a-f]*|.)'| in literal .*`)

// jsonReader walks tokens, because Unmarshal hides lines and repeated keys.
type jsonReader struct {
	*document
	decoder *json.Decoder
}

func (d *document) readJSON(content []byte) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(content, new(json.RawMessage))); ok {
		return d.syntaxError(content, d.lineAt(int(syntax.Offset)-1), "invalid JSON: "+describeJSONError(content, syntax))
	}
	r := jsonReader{d, json.NewDecoder(bytes.NewReader(content))}
	r.decoder.UseNumber()
	root, err := r.readValue("", 0)
	if err == nil && root.shape != tableShape {
		return d.errorAt(1, `the file must hold a JSON object, like {"port": 3000}`)
	}
	return err
}

// describeJSONError names the usual slips, and quotes nothing from the file.
func describeJSONError(content []byte, syntax *json.SyntaxError) string {
	at := max(int(syntax.Offset)-1, 0)
	before, rest := bytes.TrimSpace(content[:at]), content[at:]
	switch {
	case bytes.HasPrefix(rest, []byte("//")), bytes.HasPrefix(rest, []byte("/*")), bytes.HasPrefix(rest, []byte("#")):
		return "comments are not allowed (they are in TOML)"
	case bytes.HasSuffix(before, []byte(",")) && bytes.IndexAny(rest, "}]") == 0:
		return "remove the comma before the closing bracket"
	case bytes.HasPrefix(rest, []byte("'")):
		return "strings need double quotes"
	}
	return quotedCharacter.ReplaceAllString(syntax.Error(), "")
}

func (r jsonReader) line() int { return r.lineAt(int(r.decoder.InputOffset()) - 1) }

// readValue reads the next value. The names of any members get prefix.
func (r jsonReader) readValue(prefix string, depth int) (value, error) {
	token, err := r.decoder.Token()
	if err != nil {
		return value{}, err
	}
	switch token := token.(type) {
	case nil:
		return value{}, nil
	case string:
		return value{shape: textShape, text: token}, nil
	case json.Delim:
		if err := r.checkDepth(depth, r.line()); err != nil {
			return value{}, err
		}
		if token == '[' {
			return r.readArray(prefix, depth)
		}
		r.tables++
		return value{shape: tableShape}, r.readMembers(prefix, depth)
	default:
		return value{shape: literalShape, text: fmt.Sprint(token)}, nil
	}
}

func (r jsonReader) readArray(prefix string, depth int) (value, error) {
	array := value{shape: listShape}
	for r.decoder.More() {
		item, err := r.readValue(prefix, depth+1)
		if err != nil {
			return value{}, err
		}
		array.items = append(array.items, item)
	}
	_, err := r.decoder.Token()
	return array, err
}

func (r jsonReader) readMembers(prefix string, depth int) error {
	for r.decoder.More() {
		token, err := r.decoder.Token()
		if err != nil {
			return err
		}
		name := prefix + fmt.Sprint(token)
		if err := r.add(name, r.line(), func() (value, error) { return r.readValue(name+".", depth+1) }); err != nil {
			return err
		}
	}
	_, err := r.decoder.Token()
	return err
}
