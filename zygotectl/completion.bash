# shellcheck shell=bash
# Completion for zygotectl(1). Commands, options and names all come from the program itself.

# Prints the names of the properties of the supervisor that the command line is about.
_zygotectl_properties() {
    "${COMP_WORDS[0]}" "${directory[@]}" getprop 2>/dev/null | cut -d = -f 1
}

_zygotectl_services() {
    "${COMP_WORDS[0]}" "${directory[@]}" status --json 2>/dev/null |
        sed -n 's/^      "name": "\(.*\)",$/\1/p'
}

# Prints the candidates, or nothing where a file is wanted.
_zygotectl_candidates() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    local directory=() at=1

    if [[ ${COMP_WORDS[at]} == --runtime-dir ]]; then
        # Bash makes three words of --runtime-dir=DIR.
        [[ ${COMP_WORDS[++at]-} != = ]] || ((++at))
        directory=(--runtime-dir "${COMP_WORDS[at++]-}")
    fi
    ((COMP_CWORD >= at)) || return

    local command=${COMP_WORDS[at]}
    case $((COMP_CWORD - at)),$current:$command:$previous: in
    0,-*) printf '%s\n' --runtime-dir --version --help ;;
    0,*) "${COMP_WORDS[0]}" --help | sed -n 's/^  \([^ ]*\).*/\1/p' ;;
    *,-*)
        "${COMP_WORDS[0]}" "$command" --help 2>/dev/null | grep -o -- '--[a-z-]\+' | tail -n +2
        echo --help
        ;;
    *:--abi:*) printf '%s\n' 64 32 ;;
    *:--signal:*) compgen -A signal SIG ;;
    *:--zygote:*) _zygotectl_services ;;
    *:--config:* | *:--lines:* | *:--timeout:* | *:--state-dir:*) ;;
    *:--property:* | 1,*:[gs]etprop:*) _zygotectl_properties ;;
    2,*:wait:[^-]*)
        printf '%s\n' running stopped waiting starting stopping restarting failed unavailable
        ;;
    *)
        [[ ! $command =~ ^(status|start|stop|restart|kill|wait|logs|explain)$ ]] ||
            _zygotectl_services
        ;;
    esac
}

# Not compgen -W, which would expand what it is given.
_zygotectl() {
    local word
    COMPREPLY=()
    while read -r word; do
        [[ $word != "${COMP_WORDS[COMP_CWORD]}"* ]] || COMPREPLY+=("$word")
    done < <(_zygotectl_candidates)
}

complete -o default -F _zygotectl zygotectl
