package disk

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/zalando/go-keyring"

	"github.com/rolefob/rolefob/internal/util/termtext"
)

const (
	keyringService = "rolefob"
	keyringTimeout = 5 * time.Second
	keyBytes       = 32
)

var errNoKey = errors.New("the keyring has no key for rolefob's cache; run `rolefob login --keyring` to make a new one")

// cacheCipher asks the keyring at most once in a run.
var cacheCipher = sync.OnceValues(fetchCipher)

// OpenKeyring fails if the cache is encrypted and its key is out of reach. Without
// this check, a locked keyring would look like being signed out.
func OpenKeyring() error {
	if !LoadSettings().Keyring {
		return nil
	}
	_, err := cacheCipher()
	return err
}

// StartKeyring encrypts every server's cache, now and from now on. If the keyring
// cannot be used, nothing changes.
func StartKeyring(ctx context.Context) error {
	return WithLock(ctx, keyringService, func() error {
		aead, err := fetchCipher()
		if errors.Is(err, errNoKey) {
			aead, err = createCipher()
		}
		if err != nil {
			return err
		}

		if err := Remember(func(s *Settings) { s.Keyring = true }); err != nil {
			return err
		}
		return rewriteCache(aead)
	})
}

// StopKeyring returns to plain files. It works without the keyring too, and then
// erases what it cannot decrypt.
func StopKeyring(ctx context.Context, say termtext.Say) error {
	return WithLock(ctx, keyringService, func() error {
		if !LoadSettings().Keyring {
			return nil
		}
		aead, keyErr := fetchCipher()
		if err := Remember(func(s *Settings) { s.Keyring = false }); err != nil {
			return err
		}
		if err := rewriteCache(aead); err != nil {
			return err
		}

		if keyErr != nil {
			say("The keyring gave no key, so the encrypted cache is erased. End its login on the server's Logins page.")
			return nil
		}
		_, err := askKeyring(func(name string) (string, error) { return "", keyring.Delete(keyringService, name) })
		if err != nil {
			say("The key is no longer used, but could not be removed from the keyring.")
		}
		return nil
	})
}

func fetchCipher() (cipher.AEAD, error) {
	text, err := askKeyring(func(name string) (string, error) { return keyring.Get(keyringService, name) })
	if errors.Is(err, keyring.ErrNotFound) {
		return nil, errNoKey
	}
	if err != nil {
		return nil, err
	}

	key, err := hex.DecodeString(text)
	if err != nil || len(key) != keyBytes {
		return nil, errNoKey
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// createCipher reads its new key back, so that nothing is encrypted under a key
// that the keyring did not keep.
func createCipher() (cipher.AEAD, error) {
	key := make([]byte, keyBytes)
	rand.Read(key)
	_, err := askKeyring(func(name string) (string, error) {
		return "", keyring.Set(keyringService, name, hex.EncodeToString(key))
	})
	if err != nil {
		return nil, err
	}
	return fetchCipher()
}

// askKeyring gives up on a keyring that waits for a password, which the library
// never does. The key is named after the settings file that calls for it.
func askKeyring(ask func(name string) (string, error)) (string, error) {
	name, err := settingsPath()
	if err != nil {
		return "", err
	}

	type reply struct {
		text string
		err  error
	}
	replies := make(chan reply, 1)
	go func() {
		text, err := ask(name)
		replies <- reply{text: text, err: err}
	}()

	select {
	case r := <-replies:
		if r.err == nil {
			return r.text, nil
		}
		err = r.err
	case <-time.After(keyringTimeout):
		err = fmt.Errorf("no answer in %s", keyringTimeout)
	}
	return "", fmt.Errorf("the system's keyring is locked or missing (%w); "+
		"unlock it and try again, or use plain files with `rolefob login --keyring=false`", err)
}
