package config

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// quotedInput matches the parts of go-toml's messages that repeat the file.
var quotedInput = regexp.MustCompile(`(?s)( but got|: ).*| U\+[0-9A-F]+( '.')?`)

// readTOML walks the syntax tree, which alone has lines and order. The decoder
// then checks the rest of the language, on input now known to be within limits.
func (d *document) readTOML(content []byte) error {
	var parser unstable.Parser
	parser.Reset(content)
	prefix := ""
	for parser.NextExpression() {
		var err error
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			err = d.addTOMLPair(prefix, node, 1)
		} else {
			name, line := d.tomlKey(node)
			prefix = name + "."
			d.tables++
			header := value{shape: tableShape}
			if node.Kind == unstable.ArrayTable {
				header = value{shape: listShape, items: []value{header}}
			}
			err = d.add(name, line, func() (value, error) { return header, nil })
		}
		if err != nil {
			return err
		}
	}
	err := toml.Unmarshal(content, new(map[string]any))
	if err == nil {
		return nil
	}
	line := 1
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ = located.Position()
	}
	problem := quotedInput.ReplaceAllString(strings.TrimPrefix(err.Error(), "toml: "), "")
	return d.syntaxError(content, line, "invalid TOML: "+printable(problem))
}

// printable escapes a message that may hold a key's name.
func printable(message string) string {
	if strings.ContainsFunc(message, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(message)
	}
	return message
}

func (d *document) tomlKey(node *unstable.Node) (name string, line int) {
	var parts []string
	for part := node.Key(); part.Next(); {
		parts = append(parts, string(part.Node().Data))
		line = d.lineAt(int(part.Node().Raw.Offset))
	}
	return strings.Join(parts, "."), line
}

func (d *document) addTOMLPair(prefix string, pair *unstable.Node, depth int) error {
	name, line := d.tomlKey(pair)
	name = prefix + name
	return d.add(name, line, func() (value, error) { return d.tomlValue(name+".", pair.Value(), line, depth) })
}

func (d *document) tomlValue(prefix string, node *unstable.Node, line, depth int) (value, error) {
	if err := d.checkDepth(depth, line); err != nil {
		return value{}, err
	}
	data := string(node.Data)
	switch node.Kind {
	case unstable.String:
		return value{shape: textShape, text: data}, nil
	case unstable.Array:
		array := value{shape: listShape}
		for child := node.Children(); child.Next(); {
			item, err := d.tomlValue(prefix, child.Node(), line, depth+1)
			if err != nil {
				return value{}, err
			}
			array.items = append(array.items, item)
		}
		return array, nil
	case unstable.InlineTable:
		d.tables++
		for child := node.Children(); child.Next(); {
			if err := d.addTOMLPair(prefix, child.Node(), depth+1); err != nil {
				return value{}, err
			}
		}
		return value{shape: tableShape}, nil
	default:
		// Integers may be written in base 2, 8 or 16.
		if n, err := strconv.ParseInt(data, 0, 64); err == nil {
			data = strconv.FormatInt(n, 10)
		}
		return value{shape: literalShape, text: strings.ReplaceAll(data, "_", "")}, nil
	}
}
