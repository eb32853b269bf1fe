# Completion of foresite for bash. Load it with: eval "$(foresite completion bash)"

_foresite() {
  # COMP_WORDS is split at = and : too, so the line is split afresh. Without -r, read undoes backslashes.
  # The dot keeps a last word that is still empty.
  local words kind word
  # shellcheck disable=SC2162
  IFS=$' \t' read -a words <<<"${COMP_LINE:0:COMP_POINT}."
  local last=$((${#words[@]} - 1))
  words[last]=${words[last]%.}
  # Bash replaces only $2, the part of the word after the last = or :.
  local head=${words[last]%"$2"}

  COMPREPLY=()
  {
    read -r kind
    while IFS=$'\t' read -r word _; do
      COMPREPLY+=("${word#"$head"}")
    done
  } < <("${1/#\~\//$HOME/}" __complete "${words[@]:1}" 2>/dev/null)

  # Bash 3 has no compopt, and offers files wherever we offer nothing.
  case $kind in
    words) compopt +o default 2>/dev/null ;;
    folders) compopt +o default -o dirnames 2>/dev/null ;;
  esac
  return 0
}

complete -o default -F _foresite foresite
