// Package answer keeps what a command line printed, so that repeating it costs
// one small read. Parsing flags, JSON and a long list of roles would otherwise
// take as long as starting the program.
//
// A file is a line with a CRC-32 of the rest, a line with the Unix time until
// which it may be repeated, the command line, and the output.
package answer

// The imports stay this few so that Go can initialise this package early.
import (
	"bytes"
	"hash/crc32"
	"os"
	"strconv"
	"strings"
	"time"
)

// Dir returns the folder that holds the answers.
func Dir() (string, error) {
	root, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	return root + "/rolefob/answers-1", nil
}

// Path returns the file for this command line.
func Path() (string, error) {
	dir, err := Dir()
	if err != nil {
		return "", err
	}
	return dir + "/" + checksum([]byte(question())), nil
}

// Encode returns the file's content for this command line.
func Encode(output string, until time.Time) []byte {
	rest := strconv.FormatInt(until.Unix(), 10) + "\n" + question() + output
	return []byte(checksum([]byte(rest)) + "\n" + rest)
}

// Find returns the kept output of this command line, if it still holds.
func Find() ([]byte, bool) {
	path, err := Path()
	if err != nil {
		return nil, false
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, false
	}

	sum, rest, _ := bytes.Cut(data, []byte("\n"))
	if string(sum) != checksum(rest) {
		return nil, false
	}

	until, rest, _ := bytes.Cut(rest, []byte("\n"))
	seconds, err := strconv.ParseInt(string(until), 10, 64)
	if err != nil || time.Now().Unix() >= seconds {
		return nil, false
	}

	// Two command lines can share a file name, so the whole question must match.
	return bytes.CutPrefix(rest, []byte(question()))
}

// question is all that decides this run's output.
func question() string {
	words := []string{
		strconv.Itoa(len(os.Args)),
		os.Getenv("ROLEFOB_SERVER"),
		os.Getenv("ROLEFOB_IDENTITY"),
		os.Getenv("XDG_CONFIG_HOME"),
		os.Getenv("AWS_REGION"),
		os.Getenv("AWS_DEFAULT_REGION"),
		os.Getenv("ROLEFOB_SET_REGION"),
	}
	words = append(words, os.Args[1:]...)
	return strings.Join(words, "\x00") + "\x00"
}

// checksum builds its small table itself, which is quicker for one use than the
// library's large ones.
func checksum(data []byte) string {
	sum := crc32.Checksum(data, crc32.MakeTable(crc32.Koopman))
	return strconv.FormatUint(uint64(sum), 16)
}
