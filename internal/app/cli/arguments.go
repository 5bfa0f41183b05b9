package cli

// pipeArgument stands for standard input or output in place of a local file.
const pipeArgument = "-"

// secondArgument returns the optional destination of get.
func secondArgument(args []string) string {
	if len(args) < 2 {
		return ""
	}
	return args[1]
}
