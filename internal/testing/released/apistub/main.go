// Apistub writes the exported declarations of the module in the current folder, with no code, as a
// module of their own. apidiff can compare with that, and needs neither the history nor the
// dependencies of a release.
//
//	apistub FOLDER
package main

import (
	"errors"
	"fmt"
	"go/importer"
	"go/token"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: apistub FOLDER")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(folder string) error {
	module, err := goList("-m", "-f", "{{.Path}} {{.GoVersion}}")
	if err != nil {
		return err
	}
	packages, err := goList("-export", "-deps", "-f", "{{.ImportPath}} {{.Name}} {{.Export}}", "./...")
	if err != nil {
		return err
	}
	modulePath, goVersion, _ := strings.Cut(module[0], " ")
	exportFiles, stubs := map[string]string{}, newStubs(modulePath)
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exportFiles[path]) })
	for _, line := range packages {
		fields := strings.SplitN(line, " ", 3)
		path, name := fields[0], fields[1]
		exportFiles[path] = fields[2]
		if stubs.isOurs(path) && !isInternal(path) && name != "main" {
			pkg, err := compiled.Import(path)
			if err != nil {
				return err
			}
			stubs.addPackage(pkg)
		}
	}
	for path, file := range stubs.files {
		source, err := file.source()
		dir := filepath.Join(folder, strings.TrimPrefix(path, modulePath))
		if err = errors.Join(err, os.MkdirAll(dir, 0o755), os.WriteFile(filepath.Join(dir, "api.go"), source, 0o644)); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return os.WriteFile(filepath.Join(folder, "go.mod"), fmt.Appendf(nil, "module %s\n\ngo %s\n", modulePath, goVersion), 0o644)
}

func goList(args ...string) (lines []string, err error) {
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	return strings.Split(strings.TrimSuffix(string(output), "\n"), "\n"), err
}
