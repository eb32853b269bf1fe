package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/module"
	"golang.org/x/mod/semver"
)

// stamp is what a release says of its source.
type stamp struct {
	version, commit string
	// time is the commit's, and that of every file in the release.
	time time.Time
}

func (s stamp) fileName(parts ...string) string {
	return "foresite_" + s.version + "_" + strings.Join(parts, "_")
}

// imageTag is the version without the plus sign, which no tag may have.
func (s stamp) imageTag() string { return strings.ReplaceAll(s.version, "+", "_") }

// readStamp asks git. Unless a version is given, it is the one that the go command would record.
func readStamp(version string) (s stamp, err error) {
	if version != "" && !isVersion(version) {
		return s, fmt.Errorf("VERSION: %q is not of the form v1.2.3 or v1.2.3-rc.1", version)
	}
	head, err := output(nil, "git", "log", "-1", "--no-show-signature", "--format=%H %ct")
	if err != nil {
		return s, fmt.Errorf("a release is made in a git clone: %w", err)
	}
	commit, unix, _ := strings.Cut(strings.TrimSpace(head), " ")
	seconds, err := strconv.ParseInt(unix, 10, 64)
	if err != nil {
		return s, err
	}
	s = stamp{version, commit, time.Unix(seconds, 0).UTC()}
	if version == "" {
		if s.version, err = s.versionOfHead(); err != nil {
			return s, err
		}
	}
	changes, err := output(nil, "git", "status", "--porcelain")
	if changes != "" {
		fmt.Fprintf(os.Stderr, "these changes are not committed, so the version ends in +dirty:\n%s", changes)
		s.version += "+dirty"
	}
	return s, err
}

func (s stamp) versionOfHead() (string, error) {
	tag, err := highestTag("--points-at")
	if tag != "" || err != nil {
		return tag, err
	}
	earlier, err := highestTag("--merged")
	return module.PseudoVersion(semver.Major(earlier), earlier, s.time, s.commit[:12]), err
}

// highestTag is the highest version among the tags that stand in a relation to HEAD, or empty.
func highestTag(relation string) (highest string, err error) {
	tags, err := output(nil, "git", "tag", relation, "HEAD")
	for tag := range strings.FieldsSeq(tags) {
		if isVersion(tag) && semver.Compare(tag, highest) > 0 {
			highest = tag
		}
	}
	return highest, err
}

func isVersion(text string) bool { return semver.Canonical(text) == text }

// output runs a program, with variables added to the environment.
func output(variables []string, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.Command(program, args...)
	command.Env, command.Stderr = append(os.Environ(), variables...), &stderr
	stdout, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, args[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return string(stdout), nil
}
