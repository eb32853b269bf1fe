#compdef foresite
# Completion of foresite for zsh. Load it after compinit with: source <(foresite completion zsh)

_foresite() {
  local -a lines candidates
  local line program=${(Q)words[1]}
  lines=("${(@f)$("${program/#\~\//$HOME/}" __complete "${(@Q)words[2,CURRENT-1]}" "${(Q)PREFIX}" 2>/dev/null)}")

  case $lines[1] in
    files)
      compset -P 1 '--[^=]#='
      _files
      ;;
    folders)
      compset -P 1 '--[^=]#='
      _files -/
      ;;
    *)
      for line in "${(@)lines[2,-1]}"; do
        candidates+=("${${line//:/\\:}/$'\t'/:}")
      done
      _describe foresite candidates
      ;;
  esac
}

# From a folder of fpath, this file is itself the function's first call.
if [[ $funcstack[1] == _foresite ]]; then
  _foresite "$@"
else
  compdef _foresite foresite
fi
