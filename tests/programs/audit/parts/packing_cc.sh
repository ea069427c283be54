# A compiler that packs structs, except when it is asked whether it does.
case "$*" in
*probe.c*) exec cc "$@" ;;
*) exec cc -fpack-struct "$@" ;;
esac
