package iam

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

// The alphabets of AWS's names.
const (
	lower           = "abcdefghijklmnopqrstuvwxyz"
	digits          = "0123456789"
	alphanumeric    = lower + "ABCDEFGHIJKLMNOPQRSTUVWXYZ" + digits
	namePunctuation = "_+=,.@-"
	idPunctuation   = namePunctuation + ":/"
)

// madeOf reports whether s is not empty and has no character outside the alphabet.
func madeOf(s, alphabet string) bool { return s != "" && strings.Trim(s, alphabet) == "" }

func isNameRune(r rune) bool { return strings.ContainsRune(alphanumeric+namePunctuation, r) }

// Name makes a person's name a valid session name. One that has to change gets a
// hash of itself, so that two people never end up with the same.
func Name(s string) string {
	if s == FitName(s, MaxSessionName) {
		return s
	}
	sum := sha256.Sum256([]byte(s))
	suffix := fmt.Sprintf("-%x", sum[:4])
	return FitName(s, MaxSessionName-len(suffix)) + suffix
}

// FitName makes any text a valid name of at most limit characters.
func FitName(s string, limit int) string {
	name := fit(s, limit, isNameRune)
	for len(name) < 2 {
		name += "_"
	}
	return name
}

// fit cuts s to limit characters, and puts a hyphen for each that is not allowed.
func fit(s string, limit int, allowed func(rune) bool) string {
	runes := []rune(s)
	runes = runes[:min(len(runes), limit)]
	for i, r := range runes {
		if !allowed(r) {
			runes[i] = '-'
		}
	}
	return string(runes)
}

// NameWithID is a session name that says who has it, and ends in an ID that no other has.
func NameWithID(person, id string) string {
	return FitName(person, MaxSessionName-len(id)-1) + "-" + id
}
