package config

import (
	"encoding/binary"
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(s string, order binary.AppendByteOrder) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

func savedForms(clean string) map[string]string {
	windows := "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n")
	return map[string]string{
		"clean":             clean,
		"BOM and CRLF":      windows,
		"CR":                strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16LE":          inUTF16(windows, binary.LittleEndian),
		"UTF-16BE":          inUTF16(windows, binary.BigEndian),
		"UTF-16LE unmarked": inUTF16(clean, binary.LittleEndian),
		"UTF-16BE unmarked": inUTF16(clean, binary.BigEndian),
	}
}

func TestEveryKeyInEveryFormatAndEncoding(t *testing.T) {
	for _, name := range []string{"full.json", "full.toml"} {
		for form, content := range savedForms(fixture(t, "testdata/"+name)) {
			t.Run(name+" "+form, func(t *testing.T) {
				for _, savedAs := range []string{name, "hub.conf"} {
					cfg, warnings := mustLoad(t, savedAs, content, nil)
					wantEqual(t, cfg, fullConfig())
					wantEqual(t, warnings, nil)
				}
			})
		}
	}
}

func TestWhichFileIsRead(t *testing.T) {
	t.Chdir(t.TempDir())
	check := func(flag string, vars env, file string, pageSize int) []string {
		t.Helper()
		cfg, warnings, err := Load(flag, vars.get)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, cfg.File, file)
		wantEqual(t, cfg.PageSize, pageSize)
		return warnings
	}
	check("", nil, "", 100)
	write(t, "config.json", `{"pageSize": 1}`)
	wantEqual(t, check("", nil, "config.json", 1), nil)
	write(t, "config.toml", `pageSize = 2`)
	wantParts(t, strings.Join(check("", nil, "config.toml", 2), ""), "config.json is not read")
	write(t, "named.toml", `pageSize = 3`)
	wantEqual(t, check("", env{"CONFIG_PATH": "named.toml"}, "named.toml", 3), nil)
	check("config.json", env{"CONFIG_PATH": "named.toml"}, "config.json", 1)
}

func TestEmptyFileWarns(t *testing.T) {
	cfg, warnings := mustLoad(t, "c.toml", "", nil)
	wantEqual(t, cfg, defaults())
	wantEqual(t, warnings, []string{"c.toml holds no settings"})
}

func TestUnreadableFileStopsTheStart(t *testing.T) {
	wantError(t, "", "", env{"CONFIG_PATH": "gone.json"}, "cannot read the config file", "gone.json")
	if err := os.Mkdir("config.toml", 0o700); err != nil {
		t.Fatal(err)
	}
	for _, flag := range []string{"gone.toml", ""} {
		_, _, err := Load(flag, env{}.get)
		wantParts(t, fmt.Sprint(err), "cannot read the config file", flag)
	}
}

func TestMalformedFileGivesItsLine(t *testing.T) {
	for _, c := range []struct{ name, content, want string }{
		{"c.json", "{\n\"port\": 1\n\"pageSize\": 2}", "c.json:3: invalid JSON"},
		{"c.json", "{\n\"port\": 1,\n}", "c.json:3: invalid JSON: remove the comma"},
		{"c.json", "{\n// note\n}", "c.json:2: invalid JSON: comments"},
		{"c.json", "{\n'port': 1}", "c.json:2: invalid JSON: strings need double quotes"},
		{"c.json", "{\n“port”: 1}", "curly quotes"},
		{"c.json", "```json\n{}\n```", "Markdown fence"},
		{"c.toml", "\nport =\u00a01", "no-break"},
		{"c.json", "{\n\"port\": 1\n", "c.json:2: invalid JSON: unexpected end"},
		{"c.json", "{}\n{\"whitelist\": []}", "c.json:2: invalid JSON"},
		{"c.json", "", "c.json:1: invalid JSON"},
		{"c.json", "[]", "c.json:1: the file must hold a JSON object"},
		{"c.toml", "port = 1\ndriver = disk", "c.toml:2: invalid TOML"},
		{"c.toml", "port = 1\n\n[diskSettings", "c.toml:3: invalid TOML"},
		{"c.toml", "[a]\n[b]\n[a]", "c.toml:3: invalid TOML"},
	} {
		for _, content := range savedForms(c.content) {
			wantError(t, c.name, content, nil, c.want)
		}
	}
	wantError(t, "c.toml", "port = 1\nserverName = 'caf\xe9'", nil, "c.toml:2: ", "save the file as UTF-8")
}

func TestMessagesHoldNoValues(t *testing.T) {
	const secret = "§987654321098765432109876543210"
	contents := []string{
		`{"accountKey": %s}`, `{"accountKey": "a" %s}`, `{"accountKey": "%s`, `{"accountKey": "%s"}`,
		`accountKey = %s`, `accountKey = "a" %s`, `accountKey = "%s`, `accountKey = "\%s"`, `%s`, `accountKey = "%s"`,
		`accountKey = %se999`, `whitelist = ["%s"]`,
	}
	for _, k := range keys {
		contents = append(contents, k.name+` = "%s"`)
	}
	for _, content := range contents {
		for _, s := range []string{secret, strings.TrimPrefix(secret, "§")} {
			_, warnings, err := load(t, "c", fmt.Sprintf(content, s), nil)
			said := fmt.Sprint(warnings, err)
			if strings.Contains(said, "987") || strings.ContainsAny(said, "§Â") || strings.Contains(said, "U+") {
				t.Errorf("%s: %s", content, said)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	nested := strings.Repeat("[", maxDepth+1) + strings.Repeat("]", maxDepth+1)
	wantError(t, "c.json", `{"a":`+nested+`}`, nil, "nested more than 16")
	wantError(t, "c.toml", `a = `+nested, nil, "nested more than 16")
	wantError(t, "c.toml", `a = `+strings.Repeat("[", 1<<20), nil, "c.toml:1: ", "nested")
	wantError(t, "c.toml", strings.Repeat("a.", maxNameLength)+"a = 1", nil, "longer than 256 bytes")
	wantError(t, "c.toml", strings.Repeat("[[a]]\n", maxKeys+1), nil, "c.toml:1001: ", "more than 1000 keys")
	wantError(t, "c.toml", strings.Repeat(" ", maxFileSize+1), nil, "at most 4 MiB")
}
