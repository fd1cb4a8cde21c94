rolefob() {
  if [ "${1-}" != use ]; then
    command rolefob "$@"
    return
  fi
  shift
  local changes
  changes=$(command rolefob use --shell bash "$@") && eval "$changes"
}

if [ -n "${ZSH_VERSION-}" ]; then
  type compdef >/dev/null || { autoload -Uz compinit && compinit -i; }
elif ! type _get_comp_words_by_ref >/dev/null 2>&1; then
  # As much of the bash-completion package as the script below needs.
  _get_comp_words_by_ref() {
    words=("${COMP_WORDS[@]}") cword=$COMP_CWORD
    cur=${COMP_WORDS[COMP_CWORD]} prev=${COMP_WORDS[COMP_CWORD - 1]}
  }
fi

